import type { Data } from '../../../support/values.js';
import type { Query } from '../../../sql/query.js';
import { identifier, literal } from '../../../sql/quoting.js';
import type { CatalogDialect } from '../../catalog/dialect.js';
import { type Column, type Table, tablesFrom } from '../../catalog/tables.js';
import { commaJoined, readAllDigests } from '../../catalog/rows.js';

/** `space` is quoted as a name and `text` as a value. Views list no columns, since a broken one would fail. */
const itemsIn = (space: string, text: string): string => `
  with objects as (select * from ${space}.sqlite_master where substr(name, 1, 7) <> 'sqlite_'),
  tables as (select name from objects where type = 'table' and sql not like 'create virtual%')
  select type as kind, tbl_name as owner, name, sql as definition, iif(type = 'trigger', '', 'visible') as detail
    from objects where type <> 'index'
  union all select 'column', t.name, c.name, c.type, case when c."notnull" then 'not null' else 'null' end
    || coalesce(' default ' || coalesce(c.dflt_value, case when c.hidden or c.pk and lower(c.type) = 'integer' then 'generated' end), '')
    from tables t, pragma_table_xinfo(t.name, ${text}) c
  union all select 'primary', t.name, '', '', group_concat(c.name) from tables t, pragma_table_info(t.name, ${text}) c where c.pk group by t.name
  union all select case when i."unique" then 'unique' else 'index' end, t.name, i.name, (select sql from objects where name = i.name),
    (select case when count(name) = count(*) then group_concat(name) end from pragma_index_info(i.name, ${text}))
    from tables t, pragma_index_list(t.name, ${text}) i where i.origin <> 'pk'`;

/** A virtual table without shadow tables stores nothing in this database. */
const COLUMNS = `
  select nullif(t.schema, 'main') as owner, t.name as name, t.type as kind, c.name as field, c.type as type
  from pragma_table_list t join pragma_table_xinfo(t.name, t.schema) c
  where t.schema <> 'temp' and substr(t.name, 1, 7) <> 'sqlite_' and c.hidden = 0 and (t.type = 'table' or t.type = 'virtual'
    and exists (select 1 from pragma_table_list s where s.type = 'shadow' and s.schema = t.schema and instr(s.name, t.name || '_') = 1))
  order by 1, 2, c.cid`;

export const catalog: CatalogDialect = {
  identityOverride: '',
  rowHash: undefined,
  rowText: columns => commaJoined(columns.map(literalOf)),

  // SQLite looks for an unqualified name in every attached file, so all tables are visible.
  async listItems(query) {
    const items: Data[] = [];
    for (const { name } of await query("select name from pragma_database_list where name <> 'temp' order by seq")) {
      const space = String(name);
      const rows = await query(itemsIn(identifier('sqlite', space), literal('sqlite', space)));
      for (const row of rows) items.push({ ...row, space });
    }
    return items;
  },

  async listTables(query) {
    const tables: Table[] = [];
    for (const [table, kind] of tablesFrom('sqlite', await query(COLUMNS)))
      tables.push(kind === 'virtual' ? await asVirtual(query, table) : table);
    return tables;
  },

  // SQLite has no hash function, so the length and the end stand for the rest of a long value.
  readableText({ quoted }, longest) {
    const text = `(case typeof(${quoted}) when 'blob' then '\\x' || lower(hex(${quoted})) else cast(${quoted} as text) end)`;
    const cut = `substr(${text}, 1, ${longest}) || length(${text}) || substr(${text}, -100)`;
    return `case when length(${text}) > ${longest} then ${cut} else ${text} end`;
  },

  primaryKey: (query, { name, schema = 'main' }) =>
    query('select name from pragma_table_info(?, ?) where pk > 0 order by pk', [name, schema]),

  async structureState(query) {
    const objects = await query("select name, sql from sqlite_master where name <> 'sqlite_sequence'");
    return [...objects, ...(await query('select * from pragma_user_version, pragma_journal_mode'))];
  },

  async contentsState(reader) {
    const { query } = reader;
    const hasCounters = (await query("select 1 from sqlite_master where name = 'sqlite_sequence'")).length > 0;
    const counters = "select * from sqlite_sequence where name not like 'mikro-factory made=%'";
    return { rows: await readAllDigests(reader), counters: hasCounters ? await query(counters) : [] };
  },
};

/** `quote` cuts text at a NUL, and older versions write infinity as a word that they cannot read. */
function literalOf({ quoted }: Column): string {
  return `case typeof(${quoted}) when 'text' then 'cast(x''' || hex(${quoted}) || ''' as text)'
    when 'real' then replace(quote(${quoted}), 'Inf', '9e999') else quote(${quoted}) end`;
}

/** The rows of a full-text index are identified by their rowid, which is not among its columns. */
async function asVirtual(query: Query, table: Table): Promise<Table> {
  const master = identifier('sqlite', table.schema, 'sqlite_master');
  const [row] = await query(`select sql from ${master} where name = ${literal('sqlite', table.name)}`);
  const sql = String(row?.sql);
  if (!/\busing\s+["'`]?fts\d/i.test(sql)) return table;
  const option = /[(,]\s*content\s*=\s*((''|"")?\s*[,)])?/i.exec(sql);
  return {
    ...table,
    columns: [{ name: 'rowid', quoted: 'rowid', type: 'integer' }, ...table.columns],
    content: option ? (option[1] ? 'none' : 'external') : undefined,
  };
}
