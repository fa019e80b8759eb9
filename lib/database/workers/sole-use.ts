import { errors } from '../../errors.js';
import { cleanUp, type Cleanup } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { configuredName, openLocks } from './hosts.js';
import { waitFor } from './locks.js';
import { openDatabase } from '../schema/schema.js';
import { sharersOf } from '../location/sharing.js';

/** Milliseconds to wait for a lock that the worker's previous spec file holds, or a process that has just ended. */
const TIMEOUTS = { sameWorker: 4000, other: 200 };

/** Keeps other workers and runs off the configured database, until the result is called. */
export async function claimSoleUse(orm: MikroORM, worker = ''): Promise<Cleanup> {
  await openDatabase(orm);
  const host = sharersOf(orm)[0] === orm ? await openLocks(orm) : undefined;
  if (!host) return () => Promise.resolve();
  const name = configuredName(orm);
  const cleanups: Cleanup[] = [host.close];
  const locks = { [`${name}.worker${worker}`]: TIMEOUTS.sameWorker, [`${name}.sole`]: TIMEOUTS.other };
  try {
    for (const [lock, timeout] of Object.entries(locks)) {
      const release = await waitFor(() => host.tryLock(lock), timeout);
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
