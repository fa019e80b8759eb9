import { errors, FactoryError } from '../errors.js';
import type { MikroORM } from '../orm/core.js';
import { databaseName, isInMemory, mayReset } from '../orm/databases/guard.js';
import { prepareSchema } from '../orm/databases/schema.js';
import { moveToOwnDatabase } from '../orm/databases/worker-database.js';
import { setup, teardown } from '../setup.js';
import type { Importer } from '../support/modules.js';
import { messageOf } from '../support/values.js';
import type { RunnerOptions } from '../types/setup.js';
import { checkIsolation } from './isolators.js';
import { printProfile } from './profile.js';
import { closeProject, openProject, type Project } from './project.js';
import { currentTimeline } from './timeline.js';

type Cleanup = () => Promise<void>;

/** Starts the ORM, prepares its database and loads the factories. Returns the function that undoes it all. */
export async function startTestRun(
  given: RunnerOptions | undefined,
  importer: Importer,
  worker: string | undefined,
): Promise<Cleanup> {
  const project = await openProject(given, importer);
  const cleanups: Cleanup[] = [() => closeProject(project)];
  const stop = async (): Promise<void> => {
    const cleanup = cleanups.pop();
    if (cleanup) await cleanup().finally(stop);
  };
  try {
    for (const { em } of project.orms)
      await checkIsolation(em, project.options.isolation, project.options.allowReset, true);
    for (const orm of project.orms) cleanups.push(await prepareDatabase(orm, project, worker));
    await setup(project.options, importer);
    cleanups.push(() => teardown().finally(printProfile));
    await currentTimeline().startRun();
    return stop;
  } catch (error) {
    await stop().catch(() => undefined);
    throw error;
  }
}

async function prepareDatabase(
  orm: MikroORM,
  { options, databaseSuffix, started }: Project,
  worker: string | undefined,
): Promise<Cleanup> {
  const by = options.isolation === 'migrate' ? 'migrate' : 'schema';
  const suffix = [databaseSuffix, worker && `w${worker}`].filter(Boolean).join('_');
  try {
    // A developer's own database is used as it is, inside a transaction.
    if (!(await mayReset(orm.em, options.allowReset))) await orm.connect();
    else if (!suffix || isInMemory(orm.em)) await prepareSchema(orm, by);
    else {
      const moveBack = await moveToOwnDatabase(orm, suffix, by);
      return started ? moveBack : () => moveBack().then(() => orm.reconnect());
    }
    return () => Promise.resolve();
  } catch (error) {
    if (error instanceof FactoryError) throw error;
    throw errors.invalidInput(
      `The database "${databaseName(orm.em)}" could not be prepared: ${messageOf(error)}`,
      'Check that its server runs, and the MikroORM config.',
      error,
    );
  }
}
