import { parseControl, type Control, type Modes } from './control.js';
import { isIdentifier, isSign, outline, tokensOf, type Token, type DialectName } from './tokens.js';

/** One statement of a script. */
interface Part {
  readonly tokens: readonly Token[];
  readonly control: Control | undefined;
}

const ROW_KEYWORDS = ['insert', 'update', 'delete', 'replace', 'merge'];
/** Nearly every statement of an ORM. These can be megabytes long, so they are not tokenized for their keyword. */
const LONE_ROW_STATEMENT = /^\s*(select|insert|update|delete)\b[^;]*;?\s*$/i;
/** Keywords and built-in functions that can stand before `(` and never write. */
const HARMLESS_BEFORE_BRACKET =
  /^(select|from|join|on|where|and|or|not|in|exists|as|by|values|count|sum|min|max|avg|lower|upper|coalesce|cast)$/;

/** The SQL text of one call to the database. It is tokenized only when a property needs it. */
export class Script {
  private split: readonly Part[] | undefined;
  private words: Set<string> | undefined;
  private readonly loneKeyword: string | undefined;

  constructor(
    readonly sql: string,
    readonly dialect: DialectName,
    readonly parameters: readonly unknown[] = [],
  ) {
    this.loneKeyword = LONE_ROW_STATEMENT.exec(sql)?.[1]?.toLowerCase();
  }

  get parts(): readonly Part[] {
    return (this.split ??= splitStatements(this.sql, this.dialect).map(tokens => ({
      tokens,
      control: parseControl(tokens, this.dialect),
    })));
  }

  /** The start of the SQL on one line, for error messages. */
  get excerpt(): string {
    return this.sql.slice(0, 200).replace(/\s+/g, ' ');
  }

  /** The first word of each statement. */
  get keywords(): readonly string[] {
    if (this.loneKeyword) return [this.loneKeyword];
    return this.parts.map(({ tokens }) => tokens.find(token => token.kind === 'word')?.value ?? '');
  }

  get controls(): readonly Control[] {
    return this.loneKeyword ? [] : this.parts.flatMap(part => part.control ?? []);
  }

  /** All bare words and quoted names, which include the tables and functions that the script uses. */
  get identifiers(): Set<string> {
    return (this.words ??= new Set(
      this.parts.flatMap(part => part.tokens.filter(isIdentifier).map(({ value }) => value)),
    ));
  }

  names(table: { readonly name: string }): boolean {
    return this.identifiers.has(table.name.toLowerCase());
  }

  has(...keywords: string[]): boolean {
    return this.keywords.some(keyword => keywords.includes(keyword));
  }

  /** Whether the `outline` of any statement matches `pattern`. The cheap `hint` must first match the raw SQL. */
  matches(hint: RegExp, pattern: RegExp): boolean {
    return hint.test(this.sql) && this.parts.some(({ tokens }) => pattern.test(outline(tokens)));
  }

  get changesRows(): boolean {
    return (
      this.has(...ROW_KEYWORDS) || this.matches(/\bwith\b/i, /^with .*[()] (insert|update|delete|replace|merge) [^(]/)
    );
  }

  get mayChangeSchema(): boolean {
    return this.has('create', 'alter', 'drop', 'rename', 'do', 'call');
  }

  /** True only if the script certainly does not write. `select some_function()` might. */
  get onlyReads(): boolean {
    return (
      this.keywords.every(keyword => keyword === 'select' || keyword === 'show') &&
      this.parts.every(({ tokens }) => !callsFunction(tokens)) &&
      !this.matches(/\binto\b/i, / into /)
    );
  }

  /** The number of rows inserted, if the script is one `insert ... values` without subqueries or function calls. */
  get literalRows(): number | undefined {
    const [part, ...others] = this.parts;
    const start = part?.tokens.findIndex(({ kind, value }) => kind === 'word' && value === 'values') ?? -1;
    if (!part || others.length > 0 || !this.has('insert') || start < 0) return undefined;
    let [rows, depth] = [0, 0];
    for (const [i, token] of part.tokens.slice(start + 1).entries()) {
      if (token.kind === 'word' && depth === 0) break;
      if (token.kind === 'word' && token.value === 'select') return undefined;
      if (isSign(token, '(') && depth > 0 && isIdentifier(part.tokens[start + i])) return undefined;
      if (isSign(token, '(') && depth++ === 0) rows++;
      if (isSign(token, ')')) depth--;
    }
    return rows || 1;
  }
}

function callsFunction(tokens: readonly Token[]): boolean {
  return tokens.some(
    (token, i) => isIdentifier(token) && isSign(tokens[i + 1], '(') && !HARMLESS_BEFORE_BRACKET.test(token.value),
  );
}

const HAS_BODY = /^(create (\S+ ){0,10}?(trigger|function|procedure|event)\b|begin not atomic|\S+ : begin)/;
const SQLITE_TRIGGER = /^create (temp(orary)? )?trigger\b/;
const CLOSED_BY_NAME = ['if', 'loop', 'while', 'repeat', 'for'];

/** Splits at semicolons, except those inside brackets or the `begin ... end` of a trigger or routine. */
function splitStatements(sql: string, dialect: DialectName): Token[][] {
  const statements: Token[][] = [];
  let current: Token[] = [];
  let brackets = 0;
  for (const token of tokensOf(sql, dialect)) {
    if (token.kind === 'sign') brackets += token.value === '(' ? 1 : token.value === ')' ? -1 : 0;
    if (!isSign(token, ';') || brackets > 0 || isInsideBody(current, dialect)) current.push(token);
    else if (current.length > 0) {
      statements.push(current);
      current = [];
    }
  }
  return current.length > 0 ? [...statements, current] : statements;
}

function isInsideBody(tokens: readonly Token[], dialect: DialectName): boolean {
  if (dialect === 'sqlite')
    return SQLITE_TRIGGER.test(outline(tokens.slice(0, 3))) && outline(tokens.slice(-2)) !== '; end';
  if (!HAS_BODY.test(outline(tokens.slice(0, 14)))) return false;
  let depth = 0;
  for (const [i, { kind, value }] of tokens.entries()) {
    if (kind !== 'word' || isSign(tokens[i - 1], '.')) continue;
    if (value === 'begin' || (value === 'case' && tokens[i - 1]?.value !== 'end')) depth++;
    if (value === 'end' && !CLOSED_BY_NAME.includes(tokens[i + 1]?.value ?? '')) depth--;
  }
  return depth > 0;
}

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
