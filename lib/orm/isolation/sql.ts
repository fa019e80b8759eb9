/** A statement that controls a transaction. */
export type Control =
  | { readonly kind: 'begin' | 'characteristics'; readonly readOnly: boolean }
  | { readonly kind: 'commit' | 'rollback' }
  | { readonly kind: 'savepoint' | 'release' | 'rollback to'; readonly name: string };

const KEYWORD =
  /^\s*(begin|start\s+transaction|set\s+transaction|commit|end|abort|rollback|savepoint|release)\b([^;]*);?\s*$/i;

export function parseControl(sql: string): Control | undefined {
  const [, keyword, rest = ''] = KEYWORD.exec(sql) ?? [];
  if (!keyword) return undefined;
  const word = keyword.toLowerCase().replace(/\s.*/s, '');
  const name = /(\w+)\W*$/.exec(rest)?.[1]?.toLowerCase() ?? '';
  const readOnly = /read\s+only/i.test(rest);
  if (word === 'begin' || word === 'start') return { kind: 'begin', readOnly };
  if (word === 'set') return { kind: 'characteristics', readOnly };
  if (word === 'savepoint' || word === 'release') return { kind: word, name };
  if (word === 'commit' || word === 'end') return { kind: 'commit' };
  return /\bto\b/i.test(rest) ? { kind: 'rollback to', name } : { kind: 'rollback' };
}

/** True only where it is plain: `select some_function()` may write. */
export function onlyReads(sql: string): boolean {
  return /^\s*select (distinct )?(\*|["`]|count\(|1\b)/i.test(sql);
}

export function changesRows(sql: string): boolean {
  return /^\s*(insert|update|delete|replace|merge)\b/i.test(sql);
}

export function changesSchema(sql: string): boolean {
  return /(^|;)\s*(create|alter|drop|truncate|rename)\b(?!\s+temporary\b)/i.test(
    changesRows(sql) || onlyReads(sql) ? '' : sql,
  );
}

/** The table of an insert, quoted as it was written. */
export function insertedTable(sql: string): string | undefined {
  return /^\s*insert\s+into\s+([^\s(]+)/i.exec(sql)?.[1];
}

/** PostgreSQL's settings that a statement changes until its transaction ends. */
export function localSettings(sql: string): string[] {
  const matches = /^\s*(set\s+local|select\s+set_config)/i.test(sql)
    ? sql.matchAll(/^\s*set\s+local\s+([\w.]+)|set_config\(\s*'([\w.]+)'[^)]*true\s*\)/gi)
    : [];
  return [...matches].map(([, name, configured]) => name ?? configured ?? '');
}

/** An error as the database would have raised it. */
export function databaseError(message: string, code: string): Error {
  return Object.assign(new Error(message), { code });
}
