/** A connection never waits for its own locks, so this finds from the SQL which virtual sessions would block each other. */
import type { Script } from '../../../sql/script.js';
import { isIdentifier, isSign } from '../../../sql/tokens.js';
import type { VirtualSession, VirtualTransaction } from '../virtual-session.js';
import type { RollbackDialect } from '../dialect.js';

const HINT = /lock|\bfor\b/i;
const BEFORE_TABLE = ['from', 'join', 'update', 'into', 'table', 'lock', 'truncate', 'only', ','];

const locksRows = (script: Script): boolean =>
  script.matches(HINT, / for ((no )?key )?(update|share)\b| lock in share mode/);
const calls = (script: Script, ...patterns: (RegExp | undefined)[]): boolean =>
  patterns.some(pattern => pattern && script.matches(HINT, pattern));

/** Records the locks that a statement has taken or released. */
export function noteLocks(script: Script, transaction: VirtualTransaction, { advisoryLocks }: RollbackDialect): void {
  if (script.has('insert') || !HINT.test(script.sql)) return;
  if (calls(script, advisoryLocks.release)) transaction.session.holdsLock = false;
  else if (calls(script, advisoryLocks.transaction)) transaction.locks.push(script);
  else if (calls(script, advisoryLocks.session)) transaction.session.holdsLock = true;
  else if (locksRows(script) || script.has('lock')) transaction.locks.push(script);
}

export function usesAdvisoryLock(script: Script, { advisoryLocks }: RollbackDialect): boolean {
  return calls(script, ...Object.values(advisoryLocks));
}

/** Whether the statement may have to wait for a lock of the `others`. A row lock counts as a lock on its table. */
export function isLockedOut(script: Script, others: VirtualSession[], { advisoryLocks }: RollbackDialect): boolean {
  const held = others.flatMap(session => session.transaction?.locks ?? []);
  const holdsSessionLock = others.some(session => session.holdsLock);
  if (held.length === 0 && !holdsSessionLock) return false;
  const locksAdvisory = (each: Script): boolean => calls(each, advisoryLocks.session, advisoryLocks.transaction);
  if (locksAdvisory(script)) return holdsSessionLock || held.some(locksAdvisory);

  const needsRows = locksRows(script) || (!script.onlyReads && !script.has('insert'));
  const tables = tablesOf(script);
  return held.some(lock => (needsRows || lock.has('lock')) && tablesOf(lock).some(table => tables.includes(table)));
}

function tablesOf({ parts }: Script): string[] {
  return parts.flatMap(({ tokens }) =>
    tokens.flatMap((token, i) => {
      const isList = isSign(token, ',');
      if (token.kind === 'name' || !BEFORE_TABLE.includes(token.value)) return [];
      if (isList && tokens[0]?.value !== 'lock') return [];
      const table = tokens[isSign(tokens[i + 2], '.') ? i + 3 : i + 1];
      return isIdentifier(table) && !['table', 'skip', 'nowait', 'of'].includes(table.value) ? table.value : [];
    }),
  );
}
