import type { DialectName } from './tokens.js';

/** Quotes a qualified name. Unlike MikroORM, it treats a dot or a quote inside a part as part of the name. */
export function identifier(dialect: DialectName, ...parts: (string | undefined)[]): string {
  const mark = dialect === 'postgresql' ? '"' : '`';
  return parts.flatMap(part => (part === undefined ? [] : mark + part.replaceAll(mark, mark + mark) + mark)).join('.');
}

/** Writes a string literal that means the same whether or not the session treats backslashes as escapes. */
export function literal(dialect: DialectName, text: string): string {
  if (dialect === 'mysql') return `_utf8mb4 x'${Buffer.from(text).toString('hex')}'`;
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return dialect === 'postgresql' ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

/** Whether a table is mikro-factory's own bookkeeping. */
export function isOurs(name: string): boolean {
  return /^(mikro_factory_|_mikro_factory)/.test(name);
}

/** A condition that `column` names the connected MySQL database or one of the `others`. */
export function inDatabases(column: string, others: readonly string[]): string {
  return `${column} in (${['database()', ...others.map(name => literal('mysql', name))].join(', ')})`;
}
