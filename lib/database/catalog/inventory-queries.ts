// Each query gives the columns of an `Item`: kind, space, owner, name, definition and detail.

const ownedBy = (catalog: string, oid: string): string =>
  `exists (select 1 from pg_depend where classid = '${catalog}'::regclass and objid = ${oid} and deptype = 'e')`;

export const POSTGRESQL = `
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
    where not ${ownedBy('pg_proc', 'p.oid')}
  union all select 'type', space, '', typname::text, '', '' from pg_type join spaces s on s.oid = typnamespace where typtype in ('e', 'd', 'r')
  union all select 'other', space, '', pg_describe_object(classid, objid, 0), '', ''
    from pg_depend d join spaces s on s.oid = refobjid and refclassid = 'pg_namespace'::regclass
    where classid not in ('pg_class'::regclass, 'pg_proc'::regclass, 'pg_type'::regclass, 'pg_extension'::regclass)
  union all select 'other', '', '', 'extension ' || extname, '', '' from pg_extension where extname <> 'plpgsql'
  union all select 'other', '', '', evtname::text, '', '' from pg_event_trigger
  union all select 'schema', space, '', space, '', '' from spaces where space <> 'public'`;

/** Each takes the database's name. They are apart because a union of these tables mixes collations. */
export const MYSQL = [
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

/** `space` is quoted as a name and `literal` as a value. Only tables list columns: those of a broken view cannot be read. */
export const sqlite = (space: string, literal: string): string => `
  with objects as (select * from ${space}.sqlite_master where substr(name, 1, 7) <> 'sqlite_'),
  tables as (select name from objects where type = 'table' and sql not like 'create virtual%')
  select type as kind, tbl_name as owner, name, sql as definition, '' as detail from objects where type <> 'index'
  union all select 'column', t.name, c.name, c.type, case when c."notnull" then 'not null' else 'null' end
    || coalesce(' default ' || coalesce(c.dflt_value, case when c.hidden or c.pk and lower(c.type) = 'integer' then 'generated' end), '')
    from tables t, pragma_table_xinfo(t.name, ${literal}) c
  union all select 'primary', t.name, '', '', group_concat(c.name) from tables t, pragma_table_info(t.name, ${literal}) c where c.pk group by t.name
  union all select case when i."unique" then 'unique' else 'index' end, t.name, i.name, (select sql from objects where name = i.name),
    (select case when count(name) = count(*) then group_concat(name) end from pragma_index_info(i.name, ${literal}))
    from tables t, pragma_index_list(t.name, ${literal}) i where i.origin <> 'pk'`;
