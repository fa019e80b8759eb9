import type { CatalogDialect } from '../../catalog/dialect.js';
import { type Column, tablesFrom } from '../../catalog/tables.js';
import { commaJoined } from '../../catalog/rows.js';
import { contentsState, STRUCTURE } from './state.js';

const inExtension = (catalog: string, oid: string): string =>
  `exists (select 1 from pg_depend where classid = '${catalog}'::regclass and objid = ${oid} and deptype = 'e')`;

const ITEMS = `
  with spaces as (select oid, nspname::text as space from pg_namespace where nspname !~ '^pg_|^information_schema$'),
  relations as (
    select c.oid, relname::text as owner, relkind, relacl, relrowsecurity, space from pg_class c join spaces s on s.oid = relnamespace
    where relkind in ('r', 'p', 'f', 'v', 'm'))
  select case when relkind in ('v', 'm') then 'view' else 'table' end as kind, space, owner, owner as name,
    case when relkind in ('v', 'm') then pg_get_viewdef(oid) else '' end as definition,
    case when pg_table_is_visible(oid) then 'visible' else '' end as detail from relations
  union all select 'column', space, owner, attname::text,
    case when t.typtype = 'e' then 'enum(' || coalesce((select string_agg(quote_literal(enumlabel), ',' order by enumsortorder) from pg_enum where enumtypid = t.oid), '') || ')'
      else format_type(atttypid, atttypmod) end,
    case when attnotnull then 'not null' else 'null' end
      || coalesce(' default ' || coalesce(pg_get_expr(adbin, adrelid), nullif(attidentity::text, ''), t.typdefault), '')
    from relations r join pg_attribute on attrelid = r.oid and attnum > 0 and not attisdropped join pg_type t on t.oid = atttypid
    left join pg_attrdef on adrelid = attrelid and adnum = attnum
  union all select case when indisprimary then 'primary' when indisunique then 'unique' else 'index' end, space, owner, i.relname::text,
    pg_get_indexdef(indexrelid),
    case when indexprs is null then (select string_agg(attname::text, ',' order by attnum) from pg_attribute
      where attrelid = r.oid and attnum = any ((indkey::int2[])[0:indnkeyatts - 1])) else '' end
    from relations r join pg_index on indrelid = r.oid join pg_class i on i.oid = indexrelid
  union all select case contype when 'c' then 'check' else 'other' end, space, owner, conname::text, pg_get_constraintdef(c.oid), ''
    from relations r join pg_constraint c on conrelid = r.oid where contype in ('c', 'f', 'x')
  union all select 'trigger', space, owner, tgname::text, pg_get_triggerdef(t.oid), ''
    from relations r join pg_trigger t on tgrelid = r.oid where not tgisinternal
  union all select 'other', space, owner, polname::text, concat(pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid)), ''
    from relations r join pg_policy on polrelid = r.oid
  union all select 'other', space, owner, rulename::text, '', '' from relations r join pg_rewrite on ev_class = r.oid where rulename <> '_RETURN'
  union all select 'other', space, owner, 'row level security', '', '' from relations where relrowsecurity
  union all select 'other', space, owner, 'granted privileges', relacl::text, '' from relations where relacl is not null
  union all select 'other', space, '', relname::text, '', '' from pg_class c join spaces s on s.oid = relnamespace
    where relkind = 'c' or relkind = 'S'
      and not exists (select 1 from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype in ('a', 'i'))
  union all select 'routine', space, '', proname::text, md5(coalesce(prosrc, '')), '' from pg_proc p join spaces s on s.oid = pronamespace
    where not ${inExtension('pg_proc', 'p.oid')}
  union all select 'type', space, '', typname::text, '', '' from pg_type join spaces s on s.oid = typnamespace where typtype in ('e', 'd', 'r')
  union all select 'other', space, '', pg_describe_object(classid, objid, 0), '', ''
    from pg_depend d join spaces s on s.oid = refobjid and refclassid = 'pg_namespace'::regclass
    where classid not in ('pg_class'::regclass, 'pg_proc'::regclass, 'pg_type'::regclass, 'pg_extension'::regclass)
  union all select 'other', '', '', 'extension ' || extname, '', '' from pg_extension where extname <> 'plpgsql'
  union all select 'other', '', '', evtname::text, '', '' from pg_event_trigger
  union all select 'schema', space, '', space, '', '' from spaces where space <> 'public'`;

const COLUMNS = `
  select n.nspname as owner, c.relname as name, c.relkind::text as kind, a.attname as field,
    pg_catalog.format_type(a.atttypid, a.atttypmod) as type
  from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
  left join pg_catalog.pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped and a.attgenerated = ''
  where c.relkind in ('r', 'p') and not c.relispartition and n.nspname !~ '^pg_|^information_schema$'
    and pg_catalog.has_schema_privilege(n.oid, 'usage') and pg_catalog.has_table_privilege(c.oid, 'select')
    and not exists (select 1 from pg_catalog.pg_depend where classid = c.tableoid and objid = c.oid and deptype = 'e')
  order by 1, 2, a.attnum`;

export const catalog: CatalogDialect = {
  identityOverride: ' overriding system value',
  rowHash: columns => `hashtextextended(${rowText(columns)}, 0)`,
  rowText,
  listItems: query => query(ITEMS),
  structureState: query => query(STRUCTURE),
  contentsState,

  readableText({ quoted, type }, longest) {
    const text = `(${quoted}${/^timestamp.* with time zone$/.test(type) ? " at time zone 'UTC'" : ''})::text`;
    return `case when length(${text}) > ${longest} then left(${text}, ${longest}) || md5(${text}) else ${text} end`;
  },

  primaryKey: (query, { quoted }) =>
    query(
      `select attname as name from pg_catalog.pg_constraint join pg_catalog.pg_attribute on attrelid = conrelid and attnum = any (conkey)
      where conrelid = ?::regclass and contype = 'p' order by array_position(conkey, attnum)`,
      [quoted],
    ),

  async listTables(query) {
    const tables = [...tablesFrom('postgresql', await query(COLUMNS))];
    return tables.map(([table, kind]) => (kind === 'r' ? { ...table, source: `only ${table.quoted}` } : table));
  },
};

function rowText(columns: readonly Column[]): string {
  return commaJoined(columns.map(({ quoted }) => `pg_catalog.format('%L', ${quoted}) collate "C"`));
}
