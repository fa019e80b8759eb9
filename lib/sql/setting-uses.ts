import type { Script } from './script.js';
import { isIdentifier, isSign, outline, tokensOf, type Token } from './tokens.js';

/** A place where SQL changes a PostgreSQL setting. A property is absent if its value is computed at run time. */
export interface SettingUse {
  readonly name?: string;
  /** The change lasts until the end of the transaction, rather than of the session. */
  readonly local?: boolean;
}

/** The name that stands for `reset all`. */
export const ALL = 'all';

const PHRASES: readonly [RegExp, readonly string[]][] = [
  [/^(constraints|transaction)\b/, []],
  [/^(session )?characteristics\b/, ['default_transaction_read_only', 'default_transaction_isolation']],
  [/^(session )?authorization\b/, ['session_authorization', 'role']],
  [/^time zone\b/, ['timezone']],
  [/^schema \?/, ['search_path']],
  [/^names\b/, ['client_encoding']],
  [/^xml option\b/, ['xmloption']],
];
const BEFORE_STATEMENT = [';', 'begin', 'atomic', 'then', 'else', 'loop'];

export function settingUsesOf(script: Script): SettingUse[] {
  const mayHaveAny = script.has('set', 'reset', 'do') || /set_config/i.test(script.sql);
  if (!mayHaveAny) return [];
  return script.parts
    .filter((_, i) => !['create', 'alter'].includes(script.keywords[i] ?? ''))
    .flatMap(({ tokens }) => usesIn(tokens, script.parameters, tokens[0]?.value === 'do'));
}

/** For the body of a function, in which any string literal may be dynamic SQL and is searched too. */
export function settingUsesOfCode(source: string): SettingUse[] {
  return /set/i.test(source) ? usesIn([...tokensOf(source, 'postgresql')], [], true) : [];
}

function usesIn(tokens: readonly Token[], parameters: readonly unknown[], isCode: boolean): SettingUse[] {
  return tokens.flatMap((token, i): SettingUse[] => {
    if (token.kind === 'text') return isCode ? settingUsesOfCode(token.value) : [];
    if (token.value === 'set_config' && isSign(tokens[i + 1], '(')) return [useOfCall(tokens.slice(i + 2), parameters)];
    const startsStatement = i === 0 || (isCode && BEFORE_STATEMENT.includes(tokens[i - 1]?.value ?? ''));
    const isCommand = token.kind === 'word' && (token.value === 'set' || token.value === 'reset');
    return startsStatement && isCommand ? usesOfCommand(token.value, tokens.slice(i + 1, i + 12), isCode) : [];
  });
}

function usesOfCommand(command: string, tokens: readonly Token[], isCode: boolean): SettingUse[] {
  const local = tokens[0]?.value === 'local';
  const rest = local || tokens[0]?.value === 'session' ? tokens.slice(1) : tokens;
  const phrase = PHRASES.find(([pattern]) => pattern.test(outline(rest)));
  if (phrase) return phrase[1].map(name => ({ name, local }));

  let length = 0;
  while (isIdentifier(rest[length]) && isSign(rest[length + 1], '.')) length += 2;
  // In dynamic SQL, the name may be concatenated to the string at run time.
  if (!isIdentifier(rest[length])) return isCode && tokens.length > 0 ? [{ local }] : [];
  const name = rest
    .slice(0, length + 1)
    .map(token => token.value)
    .join('');
  const next = rest[length + 1]?.value;
  const isWellFormed = command === 'reset' || name === 'role' || next === '=' || next === 'to' || next === 'from';
  return isWellFormed ? [{ name, local }] : [];
}

/** `tokens` begin with the first argument of `set_config`. */
function useOfCall(tokens: readonly Token[], parameters: readonly unknown[]): SettingUse {
  const values: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    if (token.kind === 'sign') depth += '(['.includes(token.value) ? 1 : ')]'.includes(token.value) ? -1 : 0;
    if (depth < 0) break;
    if (depth === 0 && isSign(token, ',')) values.push([]);
    else values.at(-1)?.push(token);
  }
  const [name, , local] = values.map(([first, ...cast]) => {
    if (!first || !/^(: : \w+)?$/.test(outline(cast))) return undefined;
    if (first.kind === 'parameter') return String(parameters[Number(first.value.slice(1)) - 1]).toLowerCase();
    return first.kind === 'text' || /^(true|false)$/.test(first.value) ? first.value.toLowerCase() : undefined;
  });
  return { name, local: local === undefined ? undefined : /^(t|y|on|1)/.test(local) };
}
