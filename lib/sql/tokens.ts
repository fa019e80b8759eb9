/** Selects the syntax in which SQL is read and written. `'mongo'` and `'other'` are tokenized like SQLite. */
export type DialectName = 'postgresql' | 'sqlite' | 'mysql' | 'mongo' | 'other';

export interface Token {
  /** A `word` is a keyword, number or unquoted name, a `name` is a quoted name, and `text` is a string literal. */
  readonly kind: 'word' | 'name' | 'text' | 'parameter' | 'sign';
  /** Without quotes. Words and names are in lower case. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

const doubling = (quote: string): string => `${quote}[^${quote}]*(?:${quote}${quote}[^${quote}]*)*${quote}`;
const escaping = (quote: string): string =>
  String.raw`${quote}[^${quote}\\]*(?:(?:\\[^]|${quote}${quote})[^${quote}\\]*)*${quote}`;
const BLOCK_COMMENT = String.raw`/\*[^]*?(?:\*/|$)`;

function lexicon(comment: string, text: string, name: string): RegExp {
  const word = String.raw`[\w\u0080-\uffff][\w$\u0080-\uffff]*`;
  return new RegExp(String.raw`(\s+|${comment})|(${text})|(${name})|(\$\d+)|(${word})|[^]`, 'y');
}

const POSTGRESQL = lexicon(
  String.raw`--[^\n\r]*|/\*`,
  String.raw`${doubling("'")}|[eE]${escaping("'")}|\$(?:[a-zA-Z_\u0080-\uffff][\w\u0080-\uffff]*)?\$`,
  doubling('"'),
);
// MySQL executes the contents of a comment that starts with `/*!`, so only its delimiters are skipped.
const MYSQL = lexicon(
  String.raw`(?:#|--(?=\s|$))[^\n]*|/\*M?!\d*|\*/|${BLOCK_COMMENT}`,
  `${escaping("'")}|${escaping('"')}`,
  doubling('`'),
);
const SQLITE = lexicon(
  String.raw`--[^\n]*|${BLOCK_COMMENT}`,
  doubling("'"),
  String.raw`${doubling('"')}|${doubling('`')}|\[[^\]]*\]`,
);

export function* tokensOf(sql: string, dialect: DialectName): Generator<Token> {
  const pattern = dialect === 'postgresql' ? POSTGRESQL : dialect === 'mysql' ? MYSQL : SQLITE;
  // SQLite reads no further than a NUL.
  const length = dialect === 'sqlite' && sql.includes('\0') ? sql.indexOf('\0') : sql.length;
  for (let start = 0, end: number; start < length; start = end) {
    pattern.lastIndex = start;
    const [all, blank, text, name, parameter, word] = pattern.exec(sql) as RegExpExecArray;
    end = start + all.length;
    if (blank) end = blank === '/*' ? endOfNestedComment(sql, end) : end;
    else if (text?.startsWith('$')) {
      const closing = sql.indexOf(text, end);
      const value = sql.slice(end, closing < 0 ? undefined : closing);
      end += value.length + text.length;
      yield { kind: 'text', value, start, end };
    } else if (text) yield { kind: 'text', value: unquote(text.replace(/^e/i, '')), start, end };
    else if (name) yield { kind: 'name', value: unquote(name).toLowerCase(), start, end };
    else yield { kind: parameter ? 'parameter' : word ? 'word' : 'sign', value: all.toLowerCase(), start, end };
  }
}

function unquote(quoted: string): string {
  const quote = quoted.slice(-1);
  return quoted.slice(1, -1).replaceAll(quote + quote, quote);
}

function endOfNestedComment(sql: string, from: number): number {
  const edge = /\/\*|\*\//g;
  edge.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const found = edge.exec(sql);
    if (!found) return sql.length;
    depth += found[0] === '/*' ? 1 : -1;
  }
  return edge.lastIndex;
}

export function isSign(token: Token | undefined, sign: string): boolean {
  return token?.kind === 'sign' && token.value === sign;
}

export function isIdentifier(token: Token | undefined): token is Token {
  return token?.kind === 'word' || token?.kind === 'name';
}

/** Joins tokens with spaces for patterns to match. A string literal becomes `?` and a quoted name becomes `"`. */
export function outline(tokens: readonly Token[]): string {
  return tokens.map(({ kind, value }) => (kind === 'name' ? '"' : kind === 'text' ? '?' : value)).join(' ');
}
