import { cleanUp, type Cleanup } from '../orm/base/cleanup.js';
import type { MikroORM } from '../orm/base/core.js';
import { mayResetInRun, openProtected, whilePreparing } from '../database/location/guard.js';
import { stopWatching } from '../database/late-work.js';
import { noteSharing } from '../database/location/sharing.js';
import { RunWatch } from '../database/rollback/run-watch.js';
import { isKept, keepsFailure } from '../database/workers/kept.js';
import { setupExactly, teardown } from '../setup.js';
import { state } from '../state.js';
import type { Importer } from '../support/modules.js';
import type { RunnerOptions } from '../types/setup.js';
import type { Input } from './inputs.js';
import { checkIsolation } from './isolators.js';
import { checkKeepVariable, committingIfKept } from './keep.js';
import { closeLastingOrm, keepForNextFile, ormVariables, takeLastingOrm, type LastingOrm } from './lasting-orm.js';
import { printProfile } from './profile.js';
import { closeProject, openProject, type Project } from './project.js';
import { prepareDatabase } from './run-database.js';
import { currentTimeline } from './timeline.js';

/**
 * Starts the ORM, prepares its database and loads the factories. Returns the function that undoes it all.
 * `lasts` says that the worker's modules live on from one spec file to the next. `inputs` gets the files it reads.
 */
export async function startTestRun(
  given: RunnerOptions | undefined,
  importer: Importer,
  worker: string | undefined,
  lasts: boolean,
  inputs: Input[],
): Promise<Cleanup> {
  checkKeepVariable();
  const mayLast = lasts && !keepsFailure();
  let origin: Pick<LastingOrm, 'config' | 'settings'> | undefined;
  let lasting: LastingOrm | undefined;
  if (!mayLast) await closeLastingOrm();
  const found = await openProject(given, importer, undefined, inputs, async (config, settings) => {
    origin = { config, settings: [settings, worker, ormVariables()] };
    lasting = await takeLastingOrm(config, origin.settings);
    return lasting?.orm;
  });
  const project = { ...found, options: { ...found.options, isolation: committingIfKept(found.options.isolation) } };
  const closings: Cleanup[] = [() => closeProject(project)];
  const cleanups: Cleanup[] = [];
  const stop = (...earlier: unknown[]): Promise<void> =>
    cleanUp([...cleanups.splice(0).reverse(), ...closings.splice(0).reverse()], earlier);
  try {
    const watches = new Map(project.orms.map(orm => [orm, lasting?.watch ?? new RunWatch(orm)]));
    const forTests = lasting ? project.orms : await checkDatabases(project);
    if (lasting) {
      const { orm, copy, rolledBack = false } = lasting;
      closings.push(copy.release);
      stopWatching(orm.em);
      await whilePreparing(orm.em, () => copy.renew(rolledBack));
    } else {
      await closeLastingOrm();
      for (const [orm, watch] of watches) {
        if (!forTests.includes(orm)) continue;
        const { release, copy } = await whilePreparing(orm.em, () => prepareDatabase(orm, project, worker));
        closings.push(release);
        if (mayLast && origin && copy) lasting = { ...origin, orm, watch, copy };
      }
    }
    await setupExactly(project.options, importer);
    state.worker = (project.databasePerWorker && worker) || '';
    cleanups.push(() => teardown().finally(printProfile));
    const undo = (step: () => void): void => void cleanups.push(() => Promise.resolve(step()));
    for (const [orm, watch] of watches) await watch.start(!forTests.includes(orm), project.joinInMemory, undo);
    const timeline = currentTimeline();
    await (isKept('worker', state.worker) ? timeline.levels.keep() : timeline.startRun());
    const toKeep = lasting;
    if (!toKeep) return () => stop();
    const rollsBack = (project.options.isolation ?? 'transaction') === 'transaction';
    const keep = (): void => keepForNextFile({ ...toKeep, rolledBack: rollsBack && !timeline.changedMode });
    return () => cleanUp(cleanups.splice(0).reverse()).then(keep, stop);
  } catch (error) {
    await stop(error);
    throw error;
  }
}

/** Applies the guard, and gives the ORMs whose databases are for tests. */
async function checkDatabases({ orms, options: { isolation, allowReset } }: Project): Promise<MikroORM[]> {
  const forTests: MikroORM[] = [];
  for (const orm of orms) {
    const isForTests = await whilePreparing(orm.em, () => mayResetInRun(orm.em, allowReset));
    await checkIsolation(orm.em, isolation, allowReset, true);
    if (isForTests) forTests.push(orm);
    // A developer's own database is used as it is, inside a transaction.
    else await openProtected(orm.em);
  }
  await noteSharing(forTests);
  await noteSharing(orms.filter(orm => !forTests.includes(orm)));
  return forTests;
}
