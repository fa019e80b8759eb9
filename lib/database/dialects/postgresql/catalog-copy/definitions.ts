// Queries for the statements that make a database's objects again. Each row has `object` and `sql`.
// They are read with an empty search path, so every name comes with its schema.

/** Objects with a lower oid are built in. */
const FIRST_OID = 16384;

/** The condition that an object is not built in, temporary, or a part of an extension or of another object. */
const own = (catalog: string, oid: string): string => `${oid} >= ${FIRST_OID}
  and not exists (select from pg_depend where classid = ${catalog} and objid = ${oid} and objsubid = 0 and deptype in ('e', 'i'))
  and (pg_identify_object(${catalog}, ${oid}, 0)).identity !~ '(^| )pg_(toast|temp)(_temp)?(_[0-9]+)?([.]|$)'`;

/** One statement for each row `o` of a catalog. In `sql`, `id` has its `type` and `identity`. */
const each = (catalog: string, sql: string, rest = ''): string => `
  select id.type || ' ' || id.identity as object, ${sql} as sql
  from (select * from ${catalog} o where ${own(`'${catalog}'::regclass`, 'o.oid')} order by oid) o
  cross join pg_identify_object('${catalog}'::regclass, o.oid, 0) id ${rest}`;

const eachColumn = (sql: string, where: string): string =>
  each('pg_class', sql, `join pg_attribute a on attrelid = o.oid and attnum > 0 and not attisdropped ${where}`);

const role = (oid: string): string => `case ${oid} when 0 then 'public' else ${oid}::regrole::text end`;
const collate = (oid: string): string => `coalesce(' collate ' || nullif(${oid}, 0)::regcollation, '')`;
const OPTIONS = `coalesce(' with (' || array_to_string(o.reloptions, ', ') || ')', '')`;
const UNLOGGED = `case o.relpersistence when 'u' then 'unlogged' end`;
const SEQUENCE = `format('increment %s minvalue %s maxvalue %s start %s cache %s %s cycle',
  seqincrement, seqmin, seqmax, seqstart, seqcache, case when not seqcycle then 'no' end)`;
const state = (flag: string): string =>
  `case ${flag} when 'D' then 'disable' when 'R' then 'enable replica' when 'A' then 'enable always' else 'enable' end`;

const columns = (relation: string): string => `(
  select string_agg(concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod), ${collate('attcollation')},
    case when attgenerated <> '' then format(' generated always as (%s) %s', pg_get_expr(adbin, adrelid),
      case attgenerated when 's' then 'stored' end) end,
    case when attnotnull then ' not null' end), ', ' order by attnum)
  from pg_attribute left join pg_attrdef on adrelid = attrelid and adnum = attnum
  where attrelid = ${relation} and attnum > 0 and not attisdropped)`;

const constraints = (where: string): string =>
  each(
    'pg_constraint',
    `format('alter %s add constraint %I %s', case conrelid when 0 then 'domain ' || contypid::regtype
      else 'table ' || conrelid::regclass end, conname, pg_get_constraintdef(o.oid))`,
    `where ${where}`,
  );

/** Gives `target` the privileges in `acl`, and no others. */
export const grants = (target: string, acl: string, owner: string): string => `
  concat(format('revoke all on %s from public, %s', ${target}, ${owner}::regrole), (
    select string_agg(format('; grant %s on %s to %s%s', privilege_type, ${target}, ${role('grantee')},
      case when is_grantable then ' with grant option' end), '' order by grantee, privilege_type, is_grantable)
    from aclexplode(nullif(${acl}, '{}'))))`;

const privileges = (catalog: string, kind: string, acl: string, owner: string, where = 'true'): string => `
  select 'privileges on ' || identity as object, ${grants(`${kind} || ' ' || identity`, acl, owner)} as sql
  from ${catalog} o, pg_identify_object(o.tableoid, o.oid, 0) where ${acl} is not null and ${where}
    and (o.oid >= ${FIRST_OID} and identity !~ '^pg_(toast_)?temp' and not exists (select from pg_init_privs
      where classoid = o.tableoid and objoid = o.oid and objsubid = 0 and initprivs = ${acl}) or identity = 'public')`;

const owners = (catalog: string, owner: string, where = ''): string =>
  each(catalog, `format('alter %s %s owner to %s', id.type, id.identity, ${owner}::regrole)`, where);

export const BEFORE_ROWS = [
  `select 'schema ' || nspname as object, format('create schema if not exists %I', nspname) as sql
    from pg_namespace o where nspname = 'public' or ${own('o.tableoid', 'o.oid')}`,
  each(
    'pg_extension',
    `format('create extension %I schema %s version %L', extname, extnamespace::regnamespace, extversion)`,
  ),
  // The column for the locale has another name in each of several versions.
  each(
    'pg_collation',
    `format('create collation %s (provider = %s, deterministic = %s, %s%s)', id.identity,
      case collprovider when 'i' then 'icu' when 'b' then 'builtin' else 'libc' end, collisdeterministic::text,
      case collprovider when 'c' then format('lc_collate = %L, lc_ctype = %L', collcollate, collctype)
        else format('locale = %L', coalesce(j->>'colllocale', j->>'colliculocale', j->>'collcollate')) end,
      ', rules = ' || quote_literal(j->>'collicurules'))`,
    'cross join to_jsonb(o) j',
  ),
  each(
    'pg_type',
    `case typtype
      when 'e' then format('create type %s as enum (%s)', id.identity,
        (select string_agg(quote_literal(enumlabel), ', ' order by enumsortorder) from pg_enum where enumtypid = o.oid))
      when 'c' then format('create type %s as (%s)', id.identity, ${columns('typrelid')})
      else concat('create domain ', id.identity, ' as ', format_type(typbasetype, typtypmod), ${collate('typcollation')},
        ' default ' || pg_get_expr(typdefaultbin, 0), case when typnotnull then ' not null' end) end`,
    `where typtype in ('e', 'c', 'd')`,
  ),
  each(
    'pg_class',
    `format('create %s sequence %s as %s %s', ${UNLOGGED}, id.identity, seqtypid::regtype, ${SEQUENCE})`,
    'join pg_sequence on seqrelid = o.oid',
  ),
  each('pg_proc', 'pg_get_functiondef(o.oid)', `where prokind <> 'a'`),
  // A domain takes no more checks once a table has it inside an array or a composite type.
  constraints(`contype = 'c' and conrelid = 0 and convalidated`),
  // Partitions and children start as tables of their own, which keeps the order of their columns.
  each(
    'pg_class',
    `format('create %s table %s (%s)%s%s', ${UNLOGGED}, id.identity, ${columns('o.oid')},
      ' partition by ' || pg_get_partkeydef(o.oid), ${OPTIONS})`,
    `where relkind in ('r', 'p')`,
  ),
  each(
    'pg_class',
    `format('create %s %s%s as %s%s', id.type, id.identity, ${OPTIONS}, rtrim(pg_get_viewdef(o.oid), ';'),
      case when not relispopulated then ' with no data' end)`,
    `where relkind in ('v', 'm')`,
  ),
  eachColumn(
    `format('alter table %s alter %I add generated %s as identity (sequence name %s %s)', id.identity, attname,
      case attidentity when 'a' then 'always' else 'by default' end, seqrelid::regclass, ${SEQUENCE})`,
    `join pg_depend on refobjid = o.oid and refobjsubid = attnum and deptype = 'i' and classid = 'pg_class'::regclass
      join pg_sequence on seqrelid = objid`,
  ),
];

export const AFTER_ROWS = [
  eachColumn(
    `format('alter table only %s alter %I set default %s', id.identity, attname, pg_get_expr(adbin, adrelid))`,
    `join pg_attrdef on adrelid = o.oid and adnum = attnum where attgenerated = ''`,
  ),
  constraints(`contype in ('c', 'p', 'u', 'x') and (conrelid <> 0 or not convalidated)`),
  each('pg_class', 'pg_get_indexdef(o.oid)', `where relkind in ('i', 'I')`),
  each(
    'pg_class',
    `case when relispartition then format('alter table %s attach partition %s %s', inhparent::regclass, id.identity,
      pg_get_expr(relpartbound, o.oid)) else format('alter table %s inherit %s', id.identity, inhparent::regclass) end`,
    `join pg_inherits on inhrelid = o.oid where relkind in ('r', 'p') order by o.oid, inhseqno`,
  ),
  constraints(`contype = 'f' and conparentid = 0`),
  each('pg_statistic_ext', 'pg_get_statisticsobjdef(o.oid)'),
  each('pg_trigger', 'pg_get_triggerdef(o.oid)', 'where tgparentid = 0'),
  each(
    'pg_trigger',
    `format('alter table only %s %s trigger %I', tgrelid::regclass, ${state('tgenabled')}, tgname)`,
    `where tgenabled <> 'O'`,
  ),
  each(
    'pg_rewrite',
    `pg_get_ruledef(o.oid) || case ev_enabled when 'O' then ''
      else format('alter table %s %s rule %I', ev_class::regclass, ${state('ev_enabled')}, rulename) end`,
  ),
  each(
    'pg_policy',
    `format('create policy %I on %s as %s for %s to %s%s%s', polname, polrelid::regclass,
      case when polpermissive then 'permissive' else 'restrictive' end,
      case polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
      (select string_agg(${role('r')}, ', ' order by r) from unnest(polroles) r),
      ' using (' || pg_get_expr(polqual, polrelid) || ')', ' with check (' || pg_get_expr(polwithcheck, polrelid) || ')')`,
  ),
  each(
    'pg_class',
    `format('alter table %s %s', id.identity, change)`,
    `cross join lateral (values (relrowsecurity, 'enable row level security'), (relforcerowsecurity, 'force row level security'),
      (relreplident = 'f', 'replica identity full')) changes (wanted, change) where wanted`,
  ),
  `select 'schema ' || nspname as object, format('alter schema %I owner to %s', nspname, nspowner::regrole) as sql
    from pg_namespace o where nspname = 'public' or ${own('o.tableoid', 'o.oid')}`,
  owners('pg_class', 'relowner', `where relkind in ('r', 'p', 'v', 'm', 'S')`),
  owners('pg_type', 'typowner'),
  owners('pg_proc', 'proowner'),
  owners('pg_collation', 'collowner'),
  eachColumn(
    `format('alter sequence %s owned by %s.%I', seqrelid::regclass, id.identity, attname)`,
    `join pg_depend on refobjid = o.oid and refobjsubid = attnum and deptype = 'a' and classid = 'pg_class'::regclass
      join pg_sequence on seqrelid = objid`,
  ),
  privileges('pg_namespace', `'schema'`, `coalesce(nspacl, acldefault('n', nspowner))`, 'nspowner'),
  privileges('pg_class', `case relkind when 'S' then 'sequence' else 'table' end`, 'relacl', 'relowner'),
  privileges('pg_type', `'type'`, 'typacl', 'typowner'),
  privileges('pg_proc', `'routine'`, 'proacl', 'proowner'),
  eachColumn(
    `format('grant %s (%I) on %s to %s%s', privilege_type, attname, id.identity, ${role('grantee')},
      case when is_grantable then ' with grant option' end)`,
    'cross join aclexplode(attacl)',
  ),
  `select 'comment on ' || identity as object, format('comment on %s %s is %L',
      case when objsubid > 0 then 'column' when type ~ 'constraint' then 'constraint' when type ~ '^stat' then 'statistics' else type end,
      case type when 'domain constraint' then replace(identity, ' on ', ' on domain ') else identity end, description) as sql
    from pg_description, pg_identify_object(classoid, objoid, objsubid)
    where classoid <> 'pg_extension'::regclass and ${own('classoid', 'objoid')}`,
];

/** These objects are created last, because they would affect the statements that create the others. */
export const LAST = [
  `select 'default privileges of ' || defaclrole::regrole as object, regexp_replace(
      ${grants(
        `case defaclobjtype when 'r' then 'tables' when 'S' then 'sequences' when 'f' then 'functions' when 'T' then 'types' else 'schemas' end`,
        'defaclacl',
        'defaclrole',
      )}, '(^|; )(?=grant |revoke )', concat('\\1alter default privileges for role ', defaclrole::regrole,
      ' in schema ' || nullif(defaclnamespace, 0)::regnamespace, ' '), 'g') as sql from pg_default_acl`,
  each(
    'pg_event_trigger',
    `format('create event trigger %I on %I%s execute function %s(); alter event trigger %1$I %5$s', evtname, evtevent,
      (select ' when tag in (' || string_agg(quote_literal(tag), ', ') || ')' from unnest(evttags) tag),
      evtfoid::regproc, ${state('evtenabled')})`,
  ),
];

/** Every object of any kind, including the kinds that no statement above makes. Some depend on nothing. */
export const INVENTORY = `
  select id.type || ' ' || id.identity as object, '' as sql from (
    select classid as catalog, objid as oid from pg_depend where classid <> 0
    ${['pg_publication', 'pg_foreign_data_wrapper', 'pg_cast', 'pg_language'].map(name => `union select tableoid, oid from ${name}`).join(' ')}
    union select 'pg_largeobject'::regclass, oid from pg_largeobject_metadata
    except select tableoid, oid from pg_constraint where conparentid <> 0 or contype = 'n'
  ) o, pg_identify_object(o.catalog, o.oid, 0) id where ${own('o.catalog', 'o.oid')}`;

/** Tables, materialized views and sequences. Of an extension's table, only the rows that `pg_dump` would take count. */
export const CONTENTS = `
  select o.oid::regclass::text as name, relkind::text as kind, coalesce(condition, '') as condition,
    (select string_agg(quote_ident(attname), ', ' order by attnum) from pg_attribute
      where attrelid = o.oid and attnum > 0 and not attisdropped and attgenerated = '') as columns
  from pg_class o left join (select unnest(extconfig) as id, unnest(extcondition) as condition from pg_extension) e on e.id = o.oid
  where relkind in ('r', 'm', 'S') and relispopulated and relpersistence <> 't' and o.oid >= ${FIRST_OID} and (e.id is not null
    or not exists (select from pg_depend where classid = o.tableoid and objid = o.oid and deptype = 'e')) order by o.oid`;
