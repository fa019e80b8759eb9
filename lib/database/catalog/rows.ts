import { chunksOf } from '../../support/chunks.js';
import type { Data } from '../../support/values.js';
import type { Column, Table } from './tables.js';
import type { Query } from '../../sql/query.js';
import type { Dialect } from '../dialects/dialect.js';

/** SQLite allows 500 terms in a compound select. */
const TABLES_PER_QUERY = 200;
/** Well below the packet that a MySQL server takes. */
const CHARACTERS_PER_INSERT = 500_000;

/**
 * Each table's rows, in no certain order, as SQL tuples that read back exactly. Equal rows have equal texts as long as
 * the session's time zone and formats are the same.
 */
export async function readRows(
  run: Query,
  dialect: Dialect,
  tables: readonly Table[],
  limit?: number,
): Promise<Map<Table, string[]>> {
  const rows = tables.map((): string[] => []);
  const selects = tables.map((table, n) => {
    const select = `select ${n} as n, ${tupleOf(dialect, table)} as tuple from ${table.source}`;
    return limit === undefined ? select : `select * from (${select} limit ${limit}) t`;
  });
  for (const { n, tuple } of await runAsUnion(run, selects)) rows[Number(n)]?.push(`(${String(tuple)})`);
  return new Map(tables.map((table, n) => [table, rows[n] ?? []]));
}

export async function runAsUnion(run: Query, selects: readonly string[]): Promise<Data[]> {
  const results: Data[][] = [];
  for (const chunk of chunksOf(selects, TABLES_PER_QUERY)) results.push(await run(chunk.join(' union all ')));
  return results.flat();
}

/** MySQL keeps a key of zero only under the SQL mode NO_AUTO_VALUE_ON_ZERO. */
export function insertStatements(dialect: Dialect, table: Table, rows: readonly string[]): string[] {
  if (table.columns.length === 0) return rows.map(() => `insert into ${table.quoted} default values`);
  const columns = table.columns.map(column => column.quoted).join(', ');
  const start = `insert into ${table.quoted} (${columns})${dialect.name === 'postgresql' ? ' overriding system value' : ''} values `;
  const statements: string[] = [];
  let tuples = '';
  for (const row of rows) {
    if (tuples && tuples.length + row.length > CHARACTERS_PER_INSERT) {
      statements.push(start + tuples);
      tuples = '';
    }
    tuples += tuples ? `, ${row}` : row;
  }
  return tuples ? [...statements, start + tuples] : statements;
}

/** The SQL for a row's values as one text. */
export function tupleOf(dialect: Dialect, { columns }: Table): string {
  if (columns.length === 0) return "''";
  if (dialect.name === 'mysql') return `convert(concat_ws(',', ${columns.map(mysqlValue).join(', ')}) using ascii)`;
  if (dialect.name === 'sqlite') return joined(columns.map(sqliteValue));
  return joined(columns.map(({ quoted }) => `pg_catalog.format('%L', ${quoted}) collate "C"`));
}

/** Joins by halves, since SQLite limits the depth of an expression. */
function joined(values: readonly string[]): string {
  const half = values.length >> 1;
  return half ? `(${joined(values.slice(0, half))} || ',' || ${joined(values.slice(half))})` : values.join();
}

/** `quote` cuts text at a NUL, and older versions write infinity as a word that they cannot read. */
function sqliteValue({ quoted }: Column): string {
  return `case typeof(${quoted}) when 'text' then 'cast(x''' || hex(${quoted}) || ''' as text)'
    when 'real' then replace(quote(${quoted}), 'Inf', '9e999') else quote(${quoted}) end`;
}

function mysqlValue({ quoted, type, charset }: Column): string {
  const text = (): string => {
    if (/^(float|double)$/.test(type)) return `concat(${quoted} + 0e0)`;
    if (type === 'bit') return `concat(${quoted} + 0)`;
    if (/int$|^decimal$/.test(type) && !type.endsWith('point')) return `concat(${quoted})`;
    if (/binary|blob|geom|point|linestring|polygon|vector/.test(type)) return `concat('x''', hex(${quoted}), '''')`;
    return `concat('_${charset ?? 'utf8mb4'} x''', hex(convert(${quoted} using ${charset ?? 'utf8mb4'})), '''')`;
  };
  return `coalesce(${text()}, 'NULL')`;
}
