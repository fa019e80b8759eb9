/** The scheduler's time limits. They count ticks of a timer, so that a blocked event loop adds only one. */
import { isMainThread } from 'node:worker_threads';

export const TICK_MS = 100;

export const LIMITS = {
  /** How long an idle transaction keeps other work waiting. This is well under mocha's default timeout. */
  idle: 12,
  /** The same, if it is likely to await that work. */
  idleIfAwaiting: 1,
  /** How long a transaction keeps other work waiting in all, idle or not. */
  total: 30,
  /** How long a statement waits for a lock before it is refused. */
  lock: 10,
  /** After this long, an autocommit statement counts as a transaction that holds its locks. */
  slowStatement: 3,
  /** How long work waits for a single statement before it is refused. Nothing can be let in beside a statement. */
  statement: 40,
};

/**
 * How much a tick counts towards `total`, and towards the other limits of a transaction. If the process has computed,
 * as for a password hash, the tick counts by its CPU time, which the machine's load does not change.
 */
export function weightOfTick({ user, system }: NodeJS.CpuUsage, hasSent: boolean): { total: number; idle: number } {
  const cpuShare = (user + system) / 1000 / TICK_MS;
  // In a worker thread, the CPU time would include the tests of other threads.
  const hasComputed = isMainThread && !hasSent && cpuShare > 0.1;
  if (!hasComputed) return { total: 1, idle: 1 };
  const total = Math.min(Math.max(cpuShare, 0.3), 1);
  // A transaction that only computes reaches `idle` no sooner than `total`.
  return { total, idle: (total * LIMITS.idle) / LIMITS.total };
}
