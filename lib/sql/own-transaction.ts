import type { Modes } from './control.js';
import type { Part, Script } from './script.js';

const SAVEPOINT = 'savepoint mikro_factory_script';

/**
 * Rewrites a script of the form `begin; ...; commit` to use a savepoint, which keeps the number of results the same.
 * Only `set` and `pragma` may stand around it, as in a dump. Gives `undefined` for any other script.
 */
export function withoutOwnTransaction({ sql, parts }: Script): { sql: string; modes: Modes } | undefined {
  const isSetting = ({ tokens, control }: Part): boolean =>
    !control && ['set', 'pragma'].includes(tokens[0]?.value ?? '');
  const [first, last] = [parts.find(part => !isSetting(part)), parts.findLast(part => !isSetting(part))];
  if (first?.control?.kind !== 'begin' || last?.control?.kind !== 'commit' || last.control.chain) return undefined;
  if (parts.some(part => part !== first && part !== last && part.control && !('name' in part.control)))
    return undefined;

  const start = (part: Part): number | undefined => part.tokens[0]?.start;
  const end = (part: Part): number | undefined => part.tokens.at(-1)?.end;
  const body = sql.slice(end(first), start(last));
  return {
    sql: `${sql.slice(0, start(first))}${SAVEPOINT}${body}release ${SAVEPOINT}${sql.slice(end(last))}`,
    modes: first.control.modes,
  };
}
