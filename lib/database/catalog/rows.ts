import { createHash } from 'node:crypto';
import { chunksOf } from '../../support/chunks.js';
import type { Data } from '../../support/values.js';
import { listTables, type Table } from './tables.js';
import type { Query } from '../../sql/query.js';
import type { Dialect } from '../dialects/dialect.js';
import { errors } from '../../errors.js';
import { requireCatalog, type Reader } from './dialect.js';

/** SQLite allows 500 terms in a compound select. */
const TABLES_PER_QUERY = 200;
/** Well below MySQL's `max_allowed_packet`. */
const CHARACTERS_PER_INSERT = 500_000;

/**
 * Each table's rows, in no certain order, as SQL tuples that read back exactly. Equal rows have equal texts as long as
 * the connection's time zone and formats are the same.
 */
export async function readRows(
  reader: Reader,
  tables: readonly Table[],
  limit?: number,
): Promise<Map<Table, string[]>> {
  const catalog = requireCatalog(reader.dialect);
  const rows = tables.map((): string[] => []);
  const selects = tables.map((table, n) => {
    const select = `select ${n} as n, ${catalog.rowText(table.columns)} as tuple from ${table.source}`;
    return limit === undefined ? select : `select * from (${select} limit ${limit}) t`;
  });
  for (const { n, tuple } of await runAsUnion(reader.query, selects)) {
    if (tuple === null)
      throw errors.cannotIsolate(
        `A row of the table "${tables[Number(n)]?.name}" is too large to be copied, so it could not be put back after a test.`,
        undefined,
        "Raise the server's `max_allowed_packet` to more than twice the size of the row, or delete the row.",
      );
    rows[Number(n)]?.push(`(${tuple as string})`);
  }
  return new Map(tables.map((table, n) => [table, rows[n] ?? []]));
}

export async function tablesWithRows(query: Query, tables: readonly Table[]): Promise<Table[]> {
  const probes = tables.map(({ source }, n) => `select ${n} as n from (select 1 from ${source} limit 1) t`);
  return (await runAsUnion(query, probes)).flatMap(({ n }) => tables[Number(n)] ?? []);
}

/** For each table, a text that changes with its rows and not with their order. */
export async function readDigests(reader: Reader, tables: readonly Table[]): Promise<Map<Table, string>> {
  const { rowHash } = requireCatalog(reader.dialect);
  if (!rowHash) {
    const all = [...(await readRows(reader, tables))];
    return new Map(all.map(([table, rows]) => [table, createHash('sha1').update(rows.sort().join()).digest('hex')]));
  }
  const selects = tables.map(
    ({ columns, source }, n) =>
      `select ${n} as n, concat(count(*), ':', sum(${rowHash(columns)})) as digest from ${source}`,
  );
  const digests = await runAsUnion(reader.query, selects);
  return new Map(digests.map(({ n, digest }) => [tables[Number(n)] as Table, String(digest)]));
}

/** The quoted name and the digest of every table that the user may read. */
export async function readAllDigests(reader: Reader): Promise<unknown[]> {
  const digests = await readDigests(reader, await listTables(reader));
  return [...digests].map(([table, digest]) => [table.quoted, digest]);
}

export async function runAsUnion(query: Query, selects: readonly string[]): Promise<Data[]> {
  const results: Data[][] = [];
  for (const chunk of chunksOf(selects, TABLES_PER_QUERY)) results.push(await query(chunk.join(' union all ')));
  return results.flat();
}

/** MySQL keeps a key of zero only under the SQL mode NO_AUTO_VALUE_ON_ZERO. */
export function insertStatements(dialect: Dialect, table: Table, rows: readonly string[]): string[] {
  if (table.columns.length === 0) return rows.map(() => `insert into ${table.quoted} default values`);
  const columns = table.columns.map(column => column.quoted).join(', ');
  const start = `insert into ${table.quoted} (${columns})${requireCatalog(dialect).identityOverride} values `;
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

/** The SQL that joins texts with commas. It nests by halves, since SQLite limits the depth of an expression. */
export function commaJoined(values: readonly string[]): string {
  const half = values.length >> 1;
  if (half === 0) return values[0] ?? "''";
  return `(${commaJoined(values.slice(0, half))} || ',' || ${commaJoined(values.slice(half))})`;
}
