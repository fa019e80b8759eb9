import { errors } from '../../errors.js';
import { cleanUp, type Cleanup } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { configuredName, openLocks } from './hosts.js';
import { waitForLock } from './locks.js';
import { openDatabase } from '../schema/schema.js';
import { sharersOf } from '../location/sharing.js';

/** How many milliseconds a holder gets to leave: the worker's previous file, and a process that has just ended. */
const PATIENCE = { sameWorker: 4000, other: 200 };

/** Keeps other workers and runs off the configured database, until the result is called. */
export async function claimSoleUse(orm: MikroORM, worker = ''): Promise<Cleanup> {
  await openDatabase(orm);
  const host = sharersOf(orm)[0] === orm ? await openLocks(orm) : undefined;
  if (!host) return () => Promise.resolve();
  const name = configuredName(orm);
  const cleanups: Cleanup[] = [() => host.close()];
  const locks = { [`${name}.worker${worker}`]: PATIENCE.sameWorker, [`${name}.sole`]: PATIENCE.other };
  try {
    for (const [lock, patience] of Object.entries(locks)) {
      const release = await waitForLock(host.tryLock, lock, patience);
      if (!release)
        throw errors.invalidInput(
          `Another worker or run is using "${name}", and \`databasePerWorker: false\` allows only one at a time.`,
          'Wait for the other run, or use one worker: `fileParallelism: false` in Vitest, `--runInBand` in Jest, ' +
            '`workers: 1` in Playwright, `--test-concurrency=1` in node:test, and no `--parallel` in mocha.',
        );
      cleanups.unshift(release);
    }
  } catch (error) {
    await cleanUp(cleanups, [error]);
  }
  return () => cleanUp(cleanups);
}
