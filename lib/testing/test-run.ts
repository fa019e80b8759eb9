import { cleanUp, type Cleanup } from '../orm/base/cleanup.js';
import type { MikroORM } from '../orm/base/core.js';
import { mayReset, openProtected, whilePreparing } from '../database/location/guard.js';
import { noteSharing } from '../database/location/sharing.js';
import { RunWatch } from '../database/rollback/run-watch.js';
import { isKept } from '../database/workers/kept.js';
import { setupExactly, teardown } from '../setup.js';
import { state } from '../state.js';
import type { Importer } from '../support/modules.js';
import type { RunnerOptions } from '../types/setup.js';
import { checkIsolation } from './isolators.js';
import { checkKeepVariable, committingIfKept } from './keep.js';
import { printProfile } from './profile.js';
import { closeProject, openProject } from './project.js';
import { prepareDatabase } from './run-database.js';
import { currentTimeline } from './timeline.js';

/** Starts the ORM, prepares its database and loads the factories. Returns the function that undoes it all. */
export async function startTestRun(
  given: RunnerOptions | undefined,
  importer: Importer,
  worker: string | undefined,
): Promise<Cleanup> {
  checkKeepVariable();
  const found = await openProject(given, importer);
  const project = { ...found, options: { ...found.options, isolation: committingIfKept(found.options.isolation) } };
  const cleanups: Cleanup[] = [() => closeProject(project)];
  const stop = (...earlier: unknown[]): Promise<void> => cleanUp(cleanups.splice(0).reverse(), earlier);
  try {
    const { isolation, allowReset } = project.options;
    const forTests: MikroORM[] = [];
    const watches = new Map(project.orms.map(orm => [orm, new RunWatch(orm)]));
    for (const orm of project.orms) {
      const isForTests = await whilePreparing(orm.em, () => mayReset(orm.em, allowReset));
      await checkIsolation(orm.em, isolation, allowReset, true);
      if (isForTests) forTests.push(orm);
      // A developer's own database is used as it is, inside a transaction.
      else await openProtected(orm.em);
    }
    await noteSharing(forTests);
    await noteSharing(project.orms.filter(orm => !forTests.includes(orm)));
    for (const orm of forTests)
      cleanups.push(await whilePreparing(orm.em, () => prepareDatabase(orm, project, worker)));
    await setupExactly(project.options, importer);
    state.worker = (project.databasePerWorker && worker) || '';
    cleanups.push(() => teardown().finally(printProfile));
    const undo = (step: () => void): void => void cleanups.push(() => Promise.resolve(step()));
    for (const [orm, watch] of watches) await watch.start(!forTests.includes(orm), project.joinInMemory, undo);
    await (isKept('worker', state.worker) ? currentTimeline().keep() : currentTimeline().startRun());
    return () => stop();
  } catch (error) {
    await stop(error);
    throw error;
  }
}
