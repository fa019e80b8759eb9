import { createHash } from 'node:crypto';
import { readRows, runAsUnion, tupleOf } from './rows.js';
import type { Column, Table } from './tables.js';
import type { Query } from '../../sql/query.js';
import type { Dialect } from '../dialects/dialect.js';

export async function tablesWithRows(run: Query, tables: readonly Table[]): Promise<Table[]> {
  const probes = tables.map(({ source }, n) => `select ${n} as n from (select 1 from ${source} limit 1) t`);
  return (await runAsUnion(run, probes)).flatMap(({ n }) => tables[Number(n)] ?? []);
}

/** For each table, a text that changes with its rows and not with their order. A server does not send the rows for it. */
export async function readDigests(run: Query, dialect: Dialect, tables: readonly Table[]): Promise<Map<Table, string>> {
  if (dialect.name === 'sqlite') {
    const all = [...(await readRows(run, dialect, tables))];
    return new Map(all.map(([table, rows]) => [table, createHash('sha1').update(rows.sort().join()).digest('hex')]));
  }
  const selects = tables.map((table, n) => {
    const hash = dialect.name === 'mysql' ? mysqlHash(table) : `hashtextextended(${tupleOf(dialect, table)}, 0)`;
    return `select ${n} as n, concat(count(*), ':', sum(${hash})) as digest from ${table.source}`;
  });
  return new Map((await runAsUnion(run, selects)).map(({ n, digest }) => [tables[Number(n)] as Table, String(digest)]));
}

/**
 * MySQL 9.6 has no `sha1` or `md5`, and `checksum table` runs a row's values together. Each value is hashed alone, since
 * a text that is longer than `max_allowed_packet` becomes null.
 */
function mysqlHash({ columns }: Table): string {
  const values = columns.map(column => `coalesce(sha2(cast(${exactValue(column)} as binary), 256), 'null')`);
  return `cast(conv(left(sha2(concat_ws(',', ${["''", ...values].join(', ')}), 256), 16), 16, 10) as unsigned)`;
}

/** As text, a float has six digits, and a local time is ambiguous when the clocks go back. */
function exactValue({ quoted, type }: Column): string {
  if (type === 'float' || type === 'double') return `${quoted} + 0e0`;
  return type === 'timestamp' ? `unix_timestamp(${quoted})` : quoted;
}
