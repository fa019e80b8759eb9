/** A connection never waits for its own locks, so this finds from the SQL which virtual sessions would block each other. */
import { callsAdvisory, locksRows, neverWaits, tablesOf, haveDistinctKeys } from '../../../sql/locks.js';
import type { Script } from '../../../sql/script.js';
import type { SessionPool, VirtualTransaction } from '../virtual-session.js';

const locksAdvisory = (script: Script): boolean => callsAdvisory(script, 'session', 'transaction');

/** Records the locks that a statement has taken or released. */
export function noteLocks(script: Script, { session, locks, otherLocks }: VirtualTransaction): void {
  if (script.has('insert')) return;
  if (callsAdvisory(script, 'release')) session.holdsLock = false;
  else if (callsAdvisory(script, 'transaction')) locks.push(script);
  else if (callsAdvisory(script, 'session')) session.holdsLock = true;
  else if (locksRows(script) || script.has('lock')) locks.push(script);
  if (script.changesRows || locksAdvisory(script)) otherLocks.push(script);
}

/** Whether the statement may meet a lock of another session. A row lock counts as a lock on its table. */
export function isLockedOut(script: Script, { session, rivals }: VirtualTransaction, pool: SessionPool): boolean {
  const others = [...pool.inUse].filter(each => each !== session);
  if (others.length + rivals.size === 0) return false;
  const open = others.flatMap(each => each.transaction ?? []);
  // Without turns, a lock that does not wait would also have met the transactions that it was queued behind.
  const held = neverWaits(script)
    ? [...open, ...rivals].flatMap(each => [...each.locks, ...each.otherLocks])
    : open.flatMap(each => each.locks);
  const sharesKey = (lock: Script): boolean => locksAdvisory(lock) && !haveDistinctKeys(lock, script);
  if (locksAdvisory(script)) return others.some(each => each.holdsLock) || held.some(sharesKey);
  if (held.length === 0) return false;

  const needsRows = locksRows(script) || (!script.onlyReads && !script.has('insert'));
  const tables = tablesOf(script);
  return held.some(lock => (needsRows || lock.has('lock')) && tablesOf(lock).some(table => tables.includes(table)));
}
