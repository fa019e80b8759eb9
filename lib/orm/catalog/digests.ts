import { createHash } from 'node:crypto';
import type { Dialect } from '../base/dialect.js';
import { readRows, runAsUnion, tupleOf } from './rows.js';
import type { Run } from './sql.js';
import type { Table } from './tables.js';

export async function tablesWithRows(run: Run, tables: readonly Table[]): Promise<Table[]> {
  const probes = tables.map(({ source }, n) => `select ${n} as n from (select 1 from ${source} limit 1) t`);
  return (await runAsUnion(run, probes)).flatMap(({ n }) => tables[Number(n)] ?? []);
}

/** For each table, a text that changes with its rows and not with their order. A server does not send the rows for it. */
export async function readDigests(run: Run, dialect: Dialect, tables: readonly Table[]): Promise<Map<Table, string>> {
  if (dialect === 'sqlite') {
    const all = [...(await readRows(run, dialect, tables))];
    return new Map(all.map(([table, rows]) => [table, createHash('sha1').update(rows.sort().join()).digest('hex')]));
  }
  const selects = tables.map((table, n) => {
    const tuple = tupleOf(dialect, table);
    const hash =
      dialect === 'mysql'
        ? `cast(conv(left(sha1(${tuple}), 15), 16, 10) as unsigned)`
        : `hashtextextended(${tuple}, 0)`;
    return `select ${n} as n, concat(count(*), ':', sum(${hash})) as digest from ${table.source}`;
  });
  return new Map((await runAsUnion(run, selects)).map(({ n, digest }) => [tables[Number(n)] as Table, String(digest)]));
}
