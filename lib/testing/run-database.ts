import { cleanUp, type Cleanup } from '../orm/base/cleanup.js';
import type { MikroORM } from '../orm/base/core.js';
import { isInMemory, mayReset } from '../database/location/guard.js';
import type * as Provision from '../database/workers/provision.js';
import { claimSoleUse, noLock, openRunLock, type RunLock } from '../database/workers/run-lock.js';
import { hasCatalog } from '../database/reset/reset-transaction.js';
import { state } from '../state.js';
import { onDemand } from '../support/on-demand.js';
import { patch } from '../support/patch.js';
import type { Project } from './project.js';

const provision = onDemand<typeof Provision>(() => require('../database/workers/provision.js'));
const locks = new WeakMap<MikroORM, RunLock>();

/** Leaves the ORM connected to the database of this run or worker. */
export async function prepareDatabase(
  orm: MikroORM,
  project: Project,
  worker: string | undefined,
): Promise<{ release: Cleanup; copy?: Provision.OwnCopy }> {
  const { options, databaseSuffix, databasePerWorker, started } = project;
  const { isolation = 'transaction', schema = 'auto' } = options;
  const owner = { suffix: databaseSuffix, worker: databasePerWorker ? worker : undefined };
  const by = isolation === 'migrate' ? 'migrate' : schema;
  const resets = isolation !== 'transaction' && isolation !== 'none';
  const cleanups = databasePerWorker || (await isInMemory(orm.em)) ? [] : [await claimSoleUse(orm, worker)];
  try {
    const { lock, release, copy } = await provision().provideDatabase(orm, { by, owner, started, resets });
    locks.set(orm, lock);
    cleanups.unshift(() => (locks.delete(orm), release()));
    return { release: () => cleanUp(cleanups), copy };
  } catch (error) {
    await cleanUp(cleanups, [error]);
    throw error;
  }
}

/** The lock that a runner took. A run that is set up by hand takes it here, if its database may ever be reset. */
export async function runLockOf(orm: MikroORM): Promise<RunLock> {
  const known = locks.get(orm);
  if (known) return known;
  if (!hasCatalog(orm.em) || !(await mayReset(orm.em, state.options.allowReset))) return noLock();
  const lock = await openRunLock(orm);
  locks.set(orm, lock);
  const release = async (): Promise<void> => {
    if (locks.delete(orm)) await lock.release();
  };
  // Without a teardown, the lock's connection would keep the process alive.
  const restore = patch(orm, 'close', close => force => release().then(() => close.call(orm, force)));
  // The first clean-up runs last, after the final reset.
  state.cleanups.unshift(release, restore);
  await lock.inTurn(() => Promise.resolve()).catch((error: unknown) => cleanUp([release], [error]));
  return lock;
}
