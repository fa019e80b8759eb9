import { cleanUp, type Cleanup } from '../orm/base/cleanup.js';
import type { MikroORM } from '../orm/base/core.js';
import { isInMemory } from '../orm/databases/guard.js';
import { provideDatabase } from '../orm/databases/provision.js';
import { claimSoleUse } from '../orm/databases/sole-use.js';
import type { Project } from './project.js';

/** Leaves the ORM connected to the database of this run or worker. */
export async function prepareDatabase(orm: MikroORM, project: Project, worker: string | undefined): Promise<Cleanup> {
  const { options, databaseSuffix, databasePerWorker, started } = project;
  const tenant = { suffix: databaseSuffix, worker: databasePerWorker ? worker : undefined };
  const build = options.isolation === 'migrate' ? 'migrate' : (options.schema ?? 'auto');
  const cleanups = databasePerWorker || (await isInMemory(orm.em)) ? [] : [await claimSoleUse(orm, worker)];
  try {
    cleanups.unshift(await provideDatabase(orm, build, tenant, started));
  } catch (error) {
    await cleanUp(cleanups, [error]);
  }
  return () => cleanUp(cleanups);
}
