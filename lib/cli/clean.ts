import { cleanUp } from '../orm/base/cleanup.js';
import { dropKeptDatabases } from '../database/workers/claims.js';
import { whilePreparing } from '../database/location/guard.js';
import { closeProject, openProject } from '../testing/project.js';
import { importerFor, type CommonOptions } from './session.js';

export async function clean({ config }: CommonOptions): Promise<void> {
  const project = await openProject(undefined, await importerFor(config), config);
  const run = async (): Promise<void> => {
    const lines = new Set<string>();
    for (const orm of project.orms) {
      const { dropped, inUse } = await whilePreparing(orm.em, () => dropKeptDatabases(orm));
      for (const name of dropped) lines.add(`Dropped ${name}.`);
      for (const name of inUse) lines.add(`Left ${name}, which is in use.`);
    }
    console.log([...lines].join('\n') || 'There is nothing to drop.');
  };
  await cleanUp([run, () => closeProject({ ...project, started: true })]);
}
