/**
 * A connection never waits for its own locks, so this finds from the SQL which virtual sessions would block each other.
 * A lock that does not wait (`nowait`, `skip locked`, a try-lock) would always be granted here. So it is refused if any
 * transaction that would have run at the same time may take the same lock, before it or after it.
 */
import * as sql from '../../../sql/locks.js';
import { Script } from '../../../sql/script.js';
import { lazily, type Data } from '../../../support/values.js';
import type { Refusals } from '../refusals.js';
import type { Lock, SessionPool, VirtualSession, VirtualTransaction } from '../virtual-session.js';
import type { Outcome } from '../wire/wire.js';

/** The locks of a transaction for which a statement waits. An advisory lock of a session may be released already. */
const WAITED_FOR: readonly Lock['kind'][] = ['transaction advisory', 'table', 'selected rows', 'written rows'];

export class LockTracker {
  constructor(
    private readonly pool: SessionPool,
    private readonly refusals: Refusals,
  ) {}

  /** Whether a statement that has not run yet may meet a lock of another session. */
  isLockedOut(script: Script, transaction: VirtualTransaction): boolean {
    // `skip locked` meets no row lock before it has run, since it may well find other rows.
    const ids = (): sql.Keys => (sql.skipsLocked(script) ? [] : sql.idsInCondition(script));
    return this.meetsOthers(script, transaction, () => locksOf(script, lazily(ids)));
  }

  /** Records the locks of a statement that has run, and throws if they show that an answer may have been false. */
  note(script: Script, transaction: VirtualTransaction, outcome: () => Outcome): void {
    const taken = takenBy(script, outcome);
    transaction.locks.push(...taken);
    noteSessionLocks(script, transaction.session);

    if (sql.skipsLocked(script) && this.meetsOthers(script, transaction, () => taken)) throw this.refuse(script);
    const overtaking = locksGrantedAhead(transaction).find(wanted => taken.some(held => conflicts(wanted, held)));
    if (overtaking) throw this.refuse(overtaking.script);
  }

  refuse(script: Script): Error {
    return this.refusals.refuse(
      `This statement needs a lock that concurrent work may hold, and a test's one connection cannot imitate that: ${script.excerpt}`,
    );
  }

  private meetsOthers(script: Script, { session, rivals }: VirtualTransaction, wanted: () => Lock[]): boolean {
    const others = this.pool.sessions.filter(each => each !== session && (each.transaction ?? each.locks.length > 0));
    if (others.length + rivals.size === 0) return false;
    const meets = (held: Lock[]): boolean => wanted().some(lock => held.some(each => conflicts(lock, each)));

    if (!sql.neverWaits(script)) {
      const inUse = others.filter(each => this.pool.inUse.has(each));
      const ofTransactions = inUse.flatMap(each => each.transaction?.locks ?? []);
      const ofSessions = inUse.flatMap(each => each.locks);
      return meets([...ofSessions, ...ofTransactions.filter(({ kind }) => WAITED_FOR.includes(kind))]);
    }
    const transactions = [...others.flatMap(each => each.transaction ?? []), ...rivals.keys()];
    // Even a plain read blocks `lock table`, and reads are not recorded.
    if (script.has('lock') && transactions.length > 0) return true;
    return meets([...others, ...transactions].flatMap(each => each.locks));
  }
}

/** Whether `wanted` may have to wait for `held`, which another session has. */
function conflicts(wanted: Lock, held: Lock): boolean {
  if (isAdvisory(wanted) !== isAdvisory(held)) return false;
  if (isAdvisory(wanted)) return sql.mayBeSameAdvisoryKey(wanted.keys(), held.keys());
  if (!shareTable(wanted.script, held.script)) return false;
  if (held.kind === 'table') return true;
  if (wanted.kind === 'inserted rows' || wanted.kind === 'upserted rows') return false;
  if (wanted.kind === 'none' && wanted.script.onlyReads) return false;
  if (held.kind === 'inserted rows') return wanted.kind === 'table' || sql.failsOnNewRows(wanted.script);
  if (sql.onlySharesRows(wanted.script) && sql.onlySharesRows(held.script)) return false;

  // Beside a plain write, only a certain conflict counts. Any other statement is let in, and its replay decides.
  const possibleCounts = held.kind === 'selected rows' || sql.neverWaits(wanted.script);
  if (wanted.kind === 'table' || wanted.kind === 'none') return possibleCounts;
  return possibleCounts ? sql.mayOverlap(wanted.keys(), held.keys()) : sql.overlap(wanted.keys(), held.keys());
}

/** The locks that others got without waiting while this transaction was queued. It might have taken them first. */
function locksGrantedAhead({ explicit, rivals }: VirtualTransaction): Lock[] {
  if (!explicit) return [];
  const granted = [...rivals].flatMap(([rival, earlier]) => rival.locks.slice(earlier));
  return granted.filter(({ script }) => sql.neverWaits(script));
}

/** One lock for each advisory call of the statement, and one for what it does to tables. */
function locksOf(script: Script, ids: Lock['keys']): Lock[] {
  const locks = sql.advisoryCalls(script).flatMap(({ action, keys }): Lock[] => {
    if (action === 'release' || action === 'release all') return [];
    return [{ kind: `${action} advisory`, script, keys: () => keys }];
  });
  const kind = kindOf(script);
  return kind === 'none' && locks.length > 0 ? locks : [...locks, { kind, script, keys: ids }];
}

function kindOf(script: Script): Lock['kind'] {
  if (script.has('lock')) return 'table';
  if (sql.locksRows(script)) return 'selected rows';
  if (script.has('insert') && script.keywords.length === 1)
    return sql.mayUpsert(script) ? 'upserted rows' : 'inserted rows';
  return script.changesRows ? 'written rows' : 'none';
}

/** The locks that a statement holds after it has run. Its result often tells on which rows. */
function takenBy(script: Script, outcome: () => Outcome): Lock[] {
  return locksOf(script, () => undefined).flatMap(lock => {
    if (lock.kind === 'none') return [];
    if (isAdvisory(lock) || lock.kind === 'upserted rows') return lock;
    // An insert can be megabytes long, and only its table matters.
    if (lock.kind === 'inserted rows') return { ...lock, script: new Script(script.excerpt, script.dialect) };
    const { rows, affectedRows } = outcome();
    // These are read now, since the application may change the rows that it gets.
    const ids = rows.map(row => (row as Data).id);
    return { ...lock, keys: lazily(() => sql.idsInResult(script, ids, affectedRows) ?? sql.idsInCondition(script)) };
  });
}

function noteSessionLocks(script: Script, { locks }: VirtualSession): void {
  for (const { action, keys } of sql.advisoryCalls(script)) {
    if (action === 'session') locks.push({ kind: 'session advisory', script, keys: () => keys });
    if (action === 'release all') locks.length = 0;
    if (action !== 'release') continue;
    const released = locks.findLastIndex(lock => sql.mayOverlap(keys, lock.keys()));
    if (released >= 0) locks.splice(released, 1);
  }
}

const isAdvisory = ({ kind }: Lock): boolean => kind === 'session advisory' || kind === 'transaction advisory';

function shareTable(script: Script, other: Script): boolean {
  const tables = sql.tablesOf(script);
  return sql.tablesOf(other).some(table => tables.includes(table));
}
