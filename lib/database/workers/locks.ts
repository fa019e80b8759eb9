import { createHash } from 'node:crypto';
import { now, setTimeout } from '../../support/clock.js';
import type { Cleanup } from '../../orm/base/cleanup.js';
import type { Query } from '../../sql/query.js';

/** Locks a name against other runs and returns its release, unless one of them holds it. A lock ends with its process. */
export type TryLock = (name: string) => Promise<Cleanup | undefined>;

export interface Locks {
  readonly tryLock: TryLock;
  readonly close: Cleanup;
}

/** Repeats `attempt` until its result is truthy or `timeout` milliseconds have passed. Returns the last result. */
export async function waitFor<T>(attempt: () => Promise<T> | T, timeout: number): Promise<T> {
  const start = now();
  for (;;) {
    const result = await attempt();
    if (result || now() - start > timeout) return result;
    await new Promise(resolve => setTimeout(resolve, Math.min(now() - start, 20)));
  }
}

export async function withLock<T>(tryLock: TryLock, name: string, work: () => Promise<T>): Promise<T> {
  const release = await waitFor(() => tryLock(name), Infinity);
  return work().finally(release);
}

/** `callsFor` gives the SQL expressions that take and release the lock of a number. The first gives 1 on success. */
export function serverLocks(run: Query, callsFor: (key: bigint) => [take: string, release: string]): TryLock {
  return async name => {
    const hash = createHash('sha1').update(`mikro-factory ${name.toLowerCase()}`).digest();
    const [take, release] = callsFor(hash.readBigUInt64BE() >> 1n);
    const [row] = await run(`select ${take} as taken`);
    // Releasing fails only on a lost connection, whose locks the server has released.
    return Number(row?.taken) === 1
      ? async () => void (await Promise.allSettled([run(`select ${release}`)]))
      : undefined;
  };
}
