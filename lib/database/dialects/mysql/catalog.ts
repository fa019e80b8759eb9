import type { Data } from '../../../support/values.js';
import type { Query } from '../../../sql/query.js';
import { identifier, inDatabases, isOurs } from '../../../sql/quoting.js';
import type { CatalogDialect, ContentsState, Reader } from '../../catalog/dialect.js';
import { readAllDigests } from '../../catalog/rows.js';
import { type Column, tableKey, tablesFrom } from '../../catalog/tables.js';

/** Each query takes the database's name. They are separate because a union of these tables mixes collations. */
const ITEMS = [
  `select if(table_type = 'VIEW', 'view', 'table') as kind, table_name as owner, table_name as name
    from information_schema.tables where table_schema = ?`,
  `select 'column' as kind, table_name as owner, column_name as name, column_type as definition,
    concat(if(is_nullable = 'NO', 'not null', 'null'), coalesce(concat(' default ', coalesce(column_default,
      if(extra like '%auto_increment%' or extra like '%generated%', extra, null))), '')) as detail
    from information_schema.columns where table_schema = ?`,
  `select if(index_name = 'PRIMARY', 'primary', if(non_unique, 'index', 'unique')) as kind, table_name as owner, index_name as name,
    group_concat(column_name order by seq_in_index) as detail
    from information_schema.statistics where table_schema = ? group by table_name, index_name, non_unique`,
  `select 'other' as kind, table_name as owner, constraint_name as name, concat(update_rule, delete_rule) as definition
    from information_schema.referential_constraints where constraint_schema = ?`,
  `select 'trigger' as kind, event_object_table as owner, trigger_name as name, action_statement as definition
    from information_schema.triggers where trigger_schema = ?`,
  `select 'routine' as kind, routine_name as name, routine_definition as definition from information_schema.routines where routine_schema = ?`,
  `select 'other' as kind, event_name as name from information_schema.events where event_schema = ?`,
  `select 'check' as kind, table_name as owner, constraint_name as name
    from information_schema.table_constraints where table_schema = ? and constraint_type = 'CHECK'`,
];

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

const BINARY = /binary|blob|geom|point|linestring|polygon|vector/;

export const catalog: CatalogDialect = {
  identityOverride: '',
  rowHash,
  structureState,
  contentsState,

  // A text beyond `max_allowed_packet` becomes NULL. `concat` passes that on, where `concat_ws` would skip the value.
  rowText(columns) {
    const values = columns.map(column => `if(${column.quoted} is null, 'NULL', ${literalOf(column)})`);
    return `convert(concat(${values.join(", ',', ") || "''"}) using ascii)`;
  },

  readableText({ quoted, type }, longest) {
    const value = BINARY.test(type)
      ? `concat(char(92), 'x', lower(hex(${quoted})))`
      : type === 'bit'
        ? `${quoted} + 0`
        : quoted;
    const text = `convert(${value} using utf8mb4)`;
    return `if(char_length(${text}) > ${longest}, concat(left(${text}, ${longest}), crc32(${text})), left(${text}, ${longest}))`;
  },

  primaryKey: (query, { quoted }) =>
    query(`show keys from ${quoted} where Key_name = 'PRIMARY'`).then(rows =>
      rows.map(row => ({ name: row.Column_name })),
    ),

  async listItems(query, namedSchemas) {
    const current = String((await query('select database() as name'))[0]?.name);
    const items: Data[] = [];
    for (const space of new Set([current, ...namedSchemas]))
      for (const sql of ITEMS)
        for (const row of await query(sql, [space])) {
          const isVisible = space === current && (row.kind === 'table' || row.kind === 'view');
          items.push({ ...row, space, detail: isVisible ? 'visible' : row.detail });
        }
    return items;
  },

  // MariaDB would read every database on the server for a join of these two views.
  async listTables(query, others) {
    const select = 'select nullif(table_schema, database()) as owner, table_name as name';
    const where = `where ${inDatabases('table_schema', others)}`;
    const tables = await query(
      `${select} from information_schema.tables ${where} and table_type in ('BASE TABLE', 'SYSTEM VERSIONED')`,
    );
    const columns = await query(
      `${select}, column_name as field, data_type as type, character_set_name as charset from information_schema.columns
    ${where} and coalesce(generation_expression, '') = '' and privileges like '%select%' order by 1, 2, ordinal_position`,
    );
    const stored = new Set(tables.map(tableKey));
    const readable = columns.filter(column => stored.has(tableKey(column)));
    return [...tablesFrom('mysql', readable).keys()];
  },
};

function literalOf({ quoted, type, charset = 'utf8mb4' }: Column): string {
  if (/^(float|double)$/.test(type)) return `concat(${quoted} + 0e0)`;
  if (type === 'bit') return `concat(${quoted} + 0)`;
  if (/int$|^decimal$/.test(type) && !type.endsWith('point')) return `concat(${quoted})`;
  if (BINARY.test(type)) return `concat('x''', hex(${quoted}), '''')`;
  return `concat('_${charset} x''', hex(convert(${quoted} using ${charset})), '''')`;
}

/**
 * MySQL 9.6 has no `sha1` or `md5`, and `checksum table` does not separate a row's values. Each value is hashed alone,
 * since a text that is longer than `max_allowed_packet` becomes null.
 */
function rowHash(columns: readonly Column[]): string {
  const values = columns.map(column => `coalesce(sha2(cast(${exactValue(column)} as binary), 256), 'null')`);
  return `cast(conv(left(sha2(concat_ws(',', ${["''", ...values].join(', ')}), 256), 16), 16, 10) as unsigned)`;
}

/** As text, a float has six digits, and a local time is ambiguous when the clocks go back. */
function exactValue({ quoted, type }: Column): string {
  if (type === 'float' || type === 'double') return `${quoted} + 0e0`;
  return type === 'timestamp' ? `unix_timestamp(${quoted})` : quoted;
}

async function structureState(query: Query): Promise<unknown[]> {
  const catalog: unknown[] = [...(await query(TABLES))];
  for (const [view, column] of Object.entries(CATALOGS))
    for (const row of await query(`select * from information_schema.${view} where ${column} = database()`))
      catalog.push(Object.entries(row).filter(([key]) => !VOLATILE.test(key)));
  return catalog;
}

async function contentsState(reader: Reader): Promise<ContentsState> {
  const { query } = reader;
  const all = await query(TABLES);
  const named = (type: RegExp): string[] =>
    all
      .filter(table => type.test(String(table.type)) && !isOurs(String(table.name)))
      .map(table => identifier('mysql', String(table.name)));
  const tables = named(/BASE TABLE|SYSTEM VERSIONED/);
  const counters: Data[] = [];
  for (const name of named(/SEQUENCE/)) counters.push({ name, rows: await query(`select * from ${name}`) });
  const rows = await readAllDigests(reader);
  return { rows: rows.length < tables.length ? undefined : rows, counters };
}
