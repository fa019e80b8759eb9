import { outline, type Token, type DialectName } from './tokens.js';

/** The modes given in `begin` or `set transaction`. An absent mode has the session's default. */
export interface Modes {
  readonly readOnly?: boolean;
  /** The isolation level is repeatable read or serializable, so commits after the first read are not seen. */
  readonly snapshot?: boolean;
}

/** A statement that controls a transaction. */
export type Control =
  | { readonly kind: 'begin' | 'set transaction'; readonly modes: Modes }
  | { readonly kind: 'commit' | 'rollback'; readonly chain: boolean }
  | { readonly kind: 'savepoint' | 'release' | 'rollback to'; readonly name: string }
  | { readonly kind: 'two-phase' };

const MODES =
  '(?:(?: ,)? (?:isolation level (?:serializable|repeatable read|read (?:un)?committed)|read (?:only|write)|(?:not )?deferrable|with consistent snapshot))*';

function grammar(begin: string, commit: string, rollback: string, noise: string, chain: string) {
  const whole = (pattern: string): RegExp => new RegExp(`^(?:${pattern})$`);
  return [
    ['begin', whole(begin)],
    ['set transaction', whole(`set (?:local )?transaction${MODES}`)],
    ['commit', whole(`(?:${commit})${noise}${chain}`)],
    ['rollback', whole(`(?:${rollback})${noise}${chain}`)],
    ['rollback to', whole(`rollback${noise} to (?:savepoint )?\\S+`)],
    ['savepoint', whole('savepoint \\S+')],
    ['release', whole('release (?:savepoint )?\\S+')],
    ['two-phase', whole('xa .*|(?:prepare transaction|(?:commit|rollback) prepared) \\?')],
  ] as const;
}

const CHAIN = '(?: and (?:no )?chain)?';
const GRAMMARS: Record<DialectName, readonly ReturnType<typeof grammar>[number][]> = {
  postgresql: grammar(
    `(?:begin(?: work| transaction)?|start transaction)${MODES}`,
    'commit|end',
    'rollback|abort',
    '(?: work| transaction)?',
    CHAIN,
  ),
  mysql: grammar(
    `begin(?: work)?|start transaction${MODES}`,
    'commit',
    'rollback',
    '(?: work)?',
    `${CHAIN}(?:(?: no)? release)?`,
  ),
  sqlite: grammar(
    'begin(?: deferred| immediate| exclusive)?(?: transaction(?: \\S+)?)?',
    'commit|end',
    'rollback',
    '(?: transaction(?: (?!to\\b)\\S+)?)?',
    '',
  ).filter(([kind]) => kind !== 'set transaction'),
  mongo: [],
  other: [],
};

const FIRST_WORDS = new Set('begin start set commit end rollback abort savepoint release xa prepare'.split(' '));

/** `undefined` for any other statement. The database then rejects it, or the real transaction keeps it from committing. */
export function parseControl(tokens: readonly Token[], dialect: DialectName): Control | undefined {
  if (!FIRST_WORDS.has(tokens[0]?.value ?? '')) return undefined;
  const text = outline(tokens);
  const kind = GRAMMARS[dialect].find(([, pattern]) => pattern.test(text))?.[0];
  switch (kind) {
    case undefined:
      return undefined;
    case 'begin':
    case 'set transaction':
      return { kind, modes: modesIn(text) };
    case 'commit':
    case 'rollback':
      return { kind, chain: text.includes('and chain') };
    case 'two-phase':
      return { kind };
    default:
      return { kind, name: tokens.at(-1)?.value ?? '' };
  }
}

function modesIn(text: string): Modes {
  return {
    ...(/read (only|write)/.test(text) && { readOnly: text.includes('read only') }),
    ...(text.includes('isolation level') && { snapshot: !text.includes('committed') }),
  };
}
