/** Reads from the text of a statement which locks it asks for. */
import type { Script } from './script.js';
import { isIdentifier, isSign, outline, type DialectName } from './tokens.js';

const LOCK_HINT = /lock|\bfor\b/i;
const BEFORE_TABLE = ['from', 'join', 'update', 'into', 'table', 'lock', 'truncate', 'only', ','];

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

/** Whether two statements each make one advisory call, with numbers that differ. Keys that are computed may be equal. */
export function haveDistinctKeys(...scripts: [Script, Script]): boolean {
  const [first, second] = scripts.map(({ parts }) => {
    const [, call = '', ...others] = outline(parts.flatMap(part => part.tokens)).split(/\bpg_\w*advisory_\w+ /);
    return others.length > 0 ? undefined : /^\( ([1-9]\d*(?: , [1-9]\d*)?) \)/.exec(call)?.[1];
  });
  return first !== undefined && second !== undefined && first !== second;
}

export function locksRows(script: Script): boolean {
  return script.matches(LOCK_HINT, / for ((no )?key )?(update|share)\b| lock in share mode/);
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
      return isIdentifier(table) && !['table', 'skip', 'nowait', 'of'].includes(table.value) ? table.value : [];
    }),
  );
}
