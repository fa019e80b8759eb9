/** A connection never waits for its own locks, so this finds from the SQL which virtual sessions would block each other. */
import * as sql from '../../../sql/locks.js';
import { Script } from '../../../sql/script.js';
import { lazily } from '../../../support/values.js';
import type { Lock, SessionPool, VirtualTransaction } from '../virtual-session.js';
import type { Outcome } from '../wire/wire.js';

type Keys = ReturnType<Lock['keys']>;

const locksAdvisory = (script: Script): boolean => sql.callsAdvisory(script, 'session', 'transaction');
const keysOf = (script: Script): Keys =>
  locksAdvisory(script) ? sql.advisoryKeys(script) : sql.idsInCondition(script);
const areSameKeys = (a: Keys, b: Keys): boolean => Boolean(a?.some(key => b?.includes(key)));
const mayBeSameKeys = (a: Keys, b: Keys): boolean => (a && b ? areSameKeys(a, b) : (a ?? b)?.length !== 0);

/** Records the locks that a statement has taken or released. */
export function noteLocks(script: Script, { session, locks }: VirtualTransaction, outcome: () => Outcome): void {
  // An insert can be megabytes long, and only its table matters.
  if (script.has('insert'))
    return void locks.push({ script: new Script(script.excerpt, script.dialect), keys: () => undefined });
  if (sql.callsAdvisory(script, 'release')) session.holdsLock = false;
  else if (sql.callsAdvisory(script, 'session') && !sql.callsAdvisory(script, 'transaction')) session.holdsLock = true;

  const isRequested = sql.callsAdvisory(script, 'transaction') || sql.locksRows(script) || script.has('lock');
  if (!isRequested && !script.changesRows && !locksAdvisory(script)) return;
  const { rows, affectedRows } = outcome();
  // The application may change the rows that it gets.
  const copies = rows.map(row => ({ id: (row as { id?: unknown }).id }));
  const found = (): Keys => (locksAdvisory(script) ? undefined : sql.idsInResult(script, copies, affectedRows));
  locks.push({ script, isRequested, keys: lazily(() => found() ?? keysOf(script)) });
}

/** Whether the statement may meet a lock of another session. `skip locked` is judged after it has run, by its `keys`. */
export function isLockedOut(
  script: Script,
  transaction: VirtualTransaction,
  pool: SessionPool,
  keys?: Lock['keys'],
): boolean {
  const others = [...pool.inUse].filter(each => each !== transaction.session);
  if (others.length + transaction.rivals.size === 0) return false;
  if (locksAdvisory(script) && others.some(each => each.holdsLock)) return true;

  // Without turns, a lock that does not wait would also have met the transactions that it was queued behind.
  const neverWaits = sql.neverWaits(script);
  const holders = [...others.flatMap(each => each.transaction ?? []), ...(neverWaits ? transaction.rivals : [])];
  const wanted = keys ?? lazily(() => (sql.skipsLocked(script) ? [] : keysOf(script)));
  const blocks = (lock: Lock): boolean => {
    const isStrict = neverWaits || lock.isRequested === true;
    if (lock.script.has('insert')) return false;
    if (locksAdvisory(script)) return isStrict && locksAdvisory(lock.script) && mayBeSameKeys(wanted(), lock.keys());
    if (lock.script.has('lock')) return shareTable(script, lock.script);
    const needsRows = sql.locksRows(script) || (!script.onlyReads && !script.has('insert'));
    if (!needsRows || !shareTable(script, lock.script)) return false;
    if (!sql.locksRows(script) && !script.changesRows) return isStrict;
    if (sql.onlySharesRows(script) && sql.onlySharesRows(lock.script)) return false;
    // A write to rows that are only possibly the same is let in, and its replay decides.
    return (isStrict ? mayBeSameKeys : areSameKeys)(wanted(), lock.keys());
  };
  return holders.some(({ locks }) => locks.some(blocks));
}

/** Whether the statement may read or write rows that the other transaction has written or locked. */
export function mayUseRowsOf(script: Script, { locks }: VirtualTransaction): boolean {
  return locks.some(lock => shareTable(script, lock.script) && mayBeSameKeys(keysOf(script), lock.keys()));
}

function shareTable(script: Script, other: Script): boolean {
  const tables = sql.tablesOf(script);
  return sql.tablesOf(other).some(table => tables.includes(table));
}
