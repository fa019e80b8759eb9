/** Reads from the text of a statement which locks it asks for. */
import type { Data } from '../support/values.js';
import type { Script } from './script.js';
import { isIdentifier, isSign, outline, type DialectName } from './tokens.js';

const LOCK_HINT = /lock|\bfor\b/i;
const BEFORE_TABLE = ['from', 'join', 'update', 'into', 'table', 'lock', 'truncate', 'only', ','];
const ID_CONDITION =
  /^(= (\d+|\?)|in \( (\d+|\?)( , (\d+|\?))* \))(?=$| (and|order|limit|for|lock|returning) )(?!.* (x?or|\|) )/;

/** A call takes an advisory lock for the session or for the transaction, or releases one. */
type AdvisoryCall = 'session' | 'transaction' | 'release';

const ADVISORY_CALLS: Partial<Record<DialectName, Partial<Record<AdvisoryCall, RegExp>>>> = {
  postgresql: {
    session: /\bpg_\w*advisory_lock\w* \(/,
    transaction: /\bpg_\w*advisory_xact_lock\w* \(/,
    release: /\bpg_advisory_unlock\w* \(/,
  },
  mysql: { session: /\bget_lock \(/, release: /\brelease_(all_)?locks? \(/ },
};

export function callsAdvisory(script: Script, ...calls: AdvisoryCall[]): boolean {
  return calls.some(call => {
    const pattern = ADVISORY_CALLS[script.dialect]?.[call];
    return pattern && script.matches(/lock/i, pattern);
  });
}

/** The key of the statement's one advisory call, if it is written as numbers. Keys that are computed may be equal. */
export function advisoryKeys(script: Script): string[] | undefined {
  const [, call = '', ...others] = outline(script.parts.flatMap(part => part.tokens)).split(/\bpg_\w*advisory_\w+ /);
  if (others.length > 0 || tablesOf(script).length > 0) return undefined;
  return /^\( ([1-9]\d*(?: , [1-9]\d*)?) \)/.exec(call)?.slice(1);
}

/** The ids to which `where id = 1` or `where id in (1, 2)` confines a statement on one table. */
export function idsInCondition(script: Script): string[] | undefined {
  const tokens = script.parts[0]?.tokens ?? [];
  const where = tokens.findIndex(({ kind, value }) => kind === 'word' && value === 'where');
  const [column, ...rest] = tokens.slice(where + (isSign(tokens[where + 2], '.') ? 3 : 1));
  const found = where >= 0 && column?.value === 'id' && ID_CONDITION.exec(outline(rest));
  if (!found || script.parts.length > 1 || tablesOf(script).length > 1) return undefined;
  const values = rest.slice(1, found[0].split(' ').length).filter(token => !/^[(,)]$/.test(outline([token])));
  return values.some(({ kind }) => kind === 'sign') ? undefined : values.map(({ value }) => value.toLowerCase());
}

/** The ids of the rows that a statement has locked or changed, if its result shows them all. */
export function idsInResult(script: Script, rows: readonly unknown[], affectedRows: unknown): string[] | undefined {
  if (rows.length === 0 && !script.has('select') && Number(affectedRows) !== 0) return undefined;
  const ids = rows.map(row => (row as Data).id);
  const isPlain = script.parts.length === 1 && new Set(tablesOf(script)).size === 1;
  if (!isPlain || ids.includes(undefined) || script.matches(/offset/i, / offset /)) return undefined;
  return ids.map(id => String(id).toLowerCase());
}

export function locksRows(script: Script): boolean {
  return script.matches(LOCK_HINT, / for ((no )?key )?(update|share)\b| lock in share mode/);
}

export function onlySharesRows(script: Script): boolean {
  return locksRows(script) && !script.changesRows && !script.matches(LOCK_HINT, / for (no key )?update\b/);
}

export function skipsLocked(script: Script): boolean {
  return script.matches(/locked/i, / skip locked\b/);
}

/** Whether the statement fails, skips rows or answers no when a lock is taken, instead of waiting for it. */
export function neverWaits(script: Script): boolean {
  return script.matches(
    /nowait|locked|_lock/i,
    / (nowait|skip locked)\b|\bpg_try_advisory_\w+ \(|\bget_lock \( .* , 0 \)/,
  );
}

export function tablesOf({ parts }: Script): string[] {
  return parts.flatMap(({ tokens }) =>
    tokens.flatMap((token, i) => {
      const isList = isSign(token, ',');
      if (token.kind === 'name' || !BEFORE_TABLE.includes(token.value)) return [];
      if (isList && tokens[0]?.value !== 'lock') return [];
      const table = tokens[isSign(tokens[i + 2], '.') ? i + 3 : i + 1];
      return isIdentifier(table) && !['table', 'skip', 'nowait', 'of', 'limit'].includes(table.value)
        ? table.value
        : [];
    }),
  );
}
