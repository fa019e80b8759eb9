import type { Query } from '../../../sql/query.js';
import { identifier, literal } from '../../../sql/quoting.js';
import { runAsUnion } from '../../catalog/rows.js';
import type { KeysDialect } from '../../keys/dialect.js';
import { WAIT_SECONDS } from '../../reset/dialect.js';

const COUNTERS = `select table_name as name, concat(auto_increment) as next, version() as server,
    (select min(column_name) from information_schema.columns c
      where c.table_schema = database() and c.table_name = t.table_name and extra like '%auto_increment%') as field
  from information_schema.tables t where table_schema = database() and auto_increment is not null`;

async function listCounters(query: Query): Promise<Record<'name' | 'next' | 'field', string>[]> {
  let rows = await query(COUNTERS);
  if (rows[0] && !/mariadb/i.test(String(rows[0].server))) {
    // MySQL 8 caches the counters for a day.
    await query('/*!80003 set session information_schema_stats_expiry = 0 */');
    rows = await query(COUNTERS);
  }
  return rows.map(({ name, next, field }) => ({ name: String(name), next: String(next), field: String(field) }));
}

export const keys: KeysDialect = {
  commits: true,
  hasSequences: false,
  read: async query => Object.fromEntries((await listCounters(query)).map(({ name, next }) => [name, next])),
  async rewind(query) {
    const probes = (await listCounters(query))
      .filter(({ next }) => next !== '1')
      .map(
        ({ name, next, field }) => `(select ${literal('mysql', name)} as name from ${identifier('mysql', name)}
          having coalesce(max(${identifier('mysql', field)}), 0) < ${next} - 1)`,
      );
    // The server raises the counter to just above the highest stored key.
    for (const { name } of await runAsUnion(query, probes))
      await query(
        `alter table ${identifier('mysql', String(name))} /*M!100300 wait ${WAIT_SECONDS} */ auto_increment = 1`,
      );
  },
};
