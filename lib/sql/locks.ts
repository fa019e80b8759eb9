/** Reads from the text of a statement which locks it takes. Where it cannot tell which keys, it gives `undefined`. */
import type { Script } from './script.js';
import { isIdentifier, isSign, outline, type DialectName, type Token } from './tokens.js';

/** The ids of rows, or the key of an advisory lock. */
export type Keys = readonly string[] | undefined;

export interface AdvisoryCall {
  /** Takes a lock for the session or for the transaction, or releases locks of the session. */
  readonly action: 'session' | 'transaction' | 'release' | 'release all';
  readonly keys: Keys;
}

const KEY_PART = String.raw`(?:[1-9]\d*|hashtext \( '\w*' \))`;
/** Captures the function, and its key if that is written as numbers or as `hashtext('name')`. */
const ADVISORY_CALL: Partial<Record<DialectName, RegExp>> = {
  postgresql: new RegExp(String.raw`\bpg_(?:try_)?advisory_(\w+) \((?: (${KEY_PART}(?: , ${KEY_PART})?) \))?`, 'g'),
  mysql: /\b(get_lock|release_lock|release_all_locks) \(/g,
};
const ROW_LOCK_HINT = /\bfor\s*(update|share|no\s|key\s|[/#-])|\bshare\s+mode/i;
/** `nowait`, `skip locked`, a try-lock, and a timeout that may be under a second. */
const NO_WAIT = / (nowait|wait 0|skip locked)\b|\bpg_try_advisory_\w+ \(|\bget_lock \( .* , (0( \. \d+)?|\?) \)/;
/** `= 1` or `in (1, 2)`, then the end of the condition or an `and`, and no `or` after that. */
const ID_CONDITION =
  /^(= (\d+|\?)|in \( (\d+|\?)( , (\d+|\?))* \))(?=$| (and|order|limit|for|lock|returning) )(?!.* (x?or|\|) )/;
/** A join, skipped rows, a result that goes elsewhere, and a `select` whose subquery takes the lock. */
const LOCKS_MORE_THAN_RESULT = / (join|offset|into) | from \S+ (as )?\S+ , |^select .* (for|lock in) [^(]* \)/;
/** How job queues claim rows: one `with` query selects them, and the statement changes them. */
const CLAIM = /^with \S+ as \( select (?!.* as \( ).* \) (update|delete) /;
const BEFORE_TABLE = ['from', 'join', 'update', 'into', 'table', 'lock', 'truncate', 'only', 'ignore'];
const AFTER_TABLES = ['select', 'where', 'set', 'values', 'group', 'order', 'limit', 'returning', 'of', '(', ')'];
const NOT_A_TABLE = ['table', 'only', 'ignore', 'skip', 'nowait', 'wait', 'of', 'in', 'set', 'limit'];

export function advisoryCalls(script: Script): AdvisoryCall[] {
  const pattern = ADVISORY_CALL[script.dialect];
  if (!pattern || !/advisory_|_locks?\s*\(/i.test(script.sql)) return [];
  return script.parts
    .flatMap(({ tokens }) => [...tokens.map(withText).join(' ').matchAll(pattern)])
    .map(([, name = '', key]) => ({ action: actionOf(name), keys: key ? [key] : undefined }));
}

/** The outline of a token, but a string literal keeps its value, in a form that no pattern mistakes for SQL. */
function withText(token: Token): string {
  return token.kind === 'text' ? `'${Buffer.from(token.value).toString('hex')}'` : outline([token]);
}

function actionOf(name: string): AdvisoryCall['action'] {
  if (name.includes('_all')) return 'release all';
  if (/unlock|release/.test(name)) return 'release';
  return name.includes('xact') ? 'transaction' : 'session';
}

/** The ids to which `where id = 1` or `where id in (1, 2)` confines a statement on one table. */
export function idsInCondition(script: Script): Keys {
  const tokens = script.parts[0]?.tokens ?? [];
  const where = tokens.findIndex(({ kind, value }) => kind === 'word' && value === 'where');
  const [column, ...rest] = tokens.slice(where + (isSign(tokens[where + 2], '.') ? 3 : 1));
  const found = where >= 0 && column?.value === 'id' && ID_CONDITION.exec(outline(rest));
  if (!found || script.parts.length > 1 || tablesOf(script).length > 1) return undefined;
  const values = rest.slice(1, found[0].split(' ').length).filter(token => !/^[(,)]$/.test(outline([token])));
  return values.some(({ kind }) => kind === 'sign') ? undefined : values.map(({ value }) => value.toLowerCase());
}

/** The ids of the rows that a statement has locked or changed, if the `id` column of its result shows them all. */
export function idsInResult(script: Script, ids: readonly unknown[], affectedRows: unknown): Keys {
  const tokens = script.parts[0]?.tokens ?? [];
  const withName = CLAIM.test(outline(tokens)) ? tokens[1]?.value : undefined;
  const isPlain = script.parts.length === 1 && (withName !== undefined || script.has('select', 'update', 'delete'));
  const tables = new Set(tablesOf(script).filter(table => table !== withName));
  if (!isPlain || tables.size !== 1 || LOCKS_MORE_THAN_RESULT.test(outline(tokens))) return undefined;
  if (ids.length === 0) return script.has('select') || Number(affectedRows) === 0 ? [] : undefined;

  const hasOtherId = tokens.some(
    ({ value }, i) => (value === 'as' || value === 'set') && tokens[i + 1]?.value === 'id',
  );
  return hasOtherId || ids.includes(undefined) ? undefined : ids.map(id => String(id).toLowerCase());
}

export function overlap(a: Keys, b: Keys): boolean {
  return a !== undefined && b !== undefined && a.some(key => b.includes(key));
}

export function mayOverlap(a: Keys, b: Keys): boolean {
  if (a?.length === 0 || b?.length === 0) return false;
  return a === undefined || b === undefined || overlap(a, b);
}

/** A number may be the hash of any name, while two names are taken to have different hashes. */
export function mayBeSameAdvisoryKey(a: Keys, b: Keys): boolean {
  const isHashed = (keys: Keys): boolean => keys?.some(key => key.includes('hashtext')) === true;
  return isHashed(a) !== isHashed(b) || mayOverlap(a, b);
}

export function locksRows(script: Script): boolean {
  return script.matches(ROW_LOCK_HINT, / for ((no )?key )?(update|share)\b| lock in share mode/);
}

export function onlySharesRows(script: Script): boolean {
  return locksRows(script) && !script.changesRows && !script.matches(ROW_LOCK_HINT, / for (no key )?update\b/);
}

/** Whether an insert may update rows that exist. An insert can be megabytes long, so this does not tokenize it. */
export function mayUpsert({ sql }: Script): boolean {
  return /\b(do|key)\s+update\b/i.test(sql);
}

export function skipsLocked(script: Script): boolean {
  return script.matches(/\bskip\b/i, / skip locked\b/);
}

/** Whether the statement fails, skips rows or answers no when a lock is taken, instead of waiting for it. */
export function neverWaits(script: Script): boolean {
  return script.matches(/wait|locked|_lock/i, NO_WAIT);
}

/** MySQL's `nowait` fails on a row that another transaction is inserting. PostgreSQL does not see that row. */
export function failsOnNewRows(script: Script): boolean {
  return script.dialect === 'mysql' && neverWaits(script) && !skipsLocked(script);
}

export function tablesOf({ parts }: Script): string[] {
  const tables: string[] = [];
  for (const { tokens } of parts) {
    let inList = false;
    for (const [i, token] of tokens.entries()) {
      const word = outline([token]);
      if (AFTER_TABLES.includes(word)) inList = false;
      if (!BEFORE_TABLE.includes(word) && !(inList && word === ',')) continue;
      inList = true;
      const table = tokens[isSign(tokens[i + 2], '.') ? i + 3 : i + 1];
      if (isIdentifier(table) && !NOT_A_TABLE.includes(outline([table]))) tables.push(table.value);
    }
  }
  return tables;
}
