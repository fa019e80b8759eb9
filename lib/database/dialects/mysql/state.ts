import type { Data } from '../../../support/values.js';
import type { Query } from '../../../sql/query.js';
import { identifier, isOurs } from '../../../sql/quoting.js';
import type { ContentsState, TableDigests } from '../../catalog/dialect.js';

/** Views of `information_schema`, each with the column that names the database. */
const CATALOGS = {
  columns: 'table_schema',
  statistics: 'table_schema',
  table_constraints: 'table_schema',
  key_column_usage: 'table_schema',
  referential_constraints: 'constraint_schema',
  check_constraints: 'constraint_schema',
  views: 'table_schema',
  triggers: 'trigger_schema',
  routines: 'routine_schema',
  events: 'event_schema',
  schemata: 'schema_name',
};
/** The columns that change with mere use, and the comment that holds the mark. */
const VOLATILE = /^(cardinality|created|last_executed|schema_comment)$/i;

const TABLES = `select table_name as name, table_type as type, engine, table_collation, create_options, table_comment
  from information_schema.tables where table_schema = database() and table_name <> 'mikro_factory_mark'`;

export async function structureState(query: Query): Promise<unknown[]> {
  const catalog: unknown[] = [...(await query(TABLES))];
  for (const [view, column] of Object.entries(CATALOGS))
    for (const row of await query(`select * from information_schema.${view} where ${column} = database()`))
      catalog.push(Object.entries(row).filter(([key]) => !VOLATILE.test(key)));
  return catalog;
}

export async function contentsState(query: Query, tableDigests: TableDigests): Promise<ContentsState> {
  const all = await query(TABLES);
  const named = (type: RegExp): string[] =>
    all
      .filter(table => type.test(String(table.type)) && !isOurs(String(table.name)))
      .map(table => identifier('mysql', String(table.name)));
  const tables = named(/BASE TABLE|SYSTEM VERSIONED/);
  const counters: Data[] = [];
  for (const name of named(/SEQUENCE/)) counters.push({ name, rows: await query(`select * from ${name}`) });
  const rows = await tableDigests();
  return { rows: rows.length < tables.length ? undefined : rows, counters };
}
