/** One connection never waits for its own locks, so sessions that would have waited for each other are told apart here. */
import type { Script } from '../../../sql/script.js';
import { isIdentifier, isSign } from '../../../sql/tokens.js';
import type { VirtualSession, VirtualTransaction } from '../virtual-session.js';

const HINT = /lock|\bfor\b/i;
const BEFORE_TABLE = ['from', 'join', 'update', 'into', 'table', 'lock', 'truncate', 'only', ','];

const locksRows = (script: Script): boolean =>
  script.matches(HINT, / for ((no )?key )?(update|share)\b| lock in share mode/);
const locksAdvisory = (script: Script): boolean =>
  script.matches(HINT, /\b(pg_\w*advisory_(xact_)?lock\w*|get_lock) \(/);

/** Notes the locks of a statement that has run. */
export function noteLocks(script: Script, transaction: VirtualTransaction): void {
  if (script.has('insert') || !HINT.test(script.sql)) return;
  if (script.matches(HINT, /\b(pg_advisory_unlock\w*|release_(all_)?locks?) \(/)) transaction.session.holdsLock = false;
  else if (locksAdvisory(script) && !/_xact_/i.test(script.sql)) transaction.session.holdsLock = true;
  else if (locksAdvisory(script) || locksRows(script) || script.has('lock')) transaction.locks.push(script);
}

/** An advisory lock outlives a rollback, so taking it again would take it twice. */
export function usesAdvisoryLock(script: Script): boolean {
  return script.matches(HINT, /\b(pg_\w*advisory_\w+|get_lock|release_lock) \(/);
}

/** Whether a lock of one of the `others` may be in the statement's way. Locks on rows count for their whole table. */
export function isLockedOut(script: Script, others: readonly VirtualSession[]): boolean {
  const held = others.flatMap(session => session.transaction?.locks ?? []);
  if (held.length === 0 && !others.some(session => session.holdsLock)) return false;
  if (locksAdvisory(script)) return others.some(session => session.holdsLock) || held.some(locksAdvisory);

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
