import type { ContentsState, Reader } from '../../catalog/dialect.js';
import { runAsUnion } from '../../catalog/rows.js';

/** A committed change gives a row of these catalogs a higher `xmin`. A rollback, `vacuum` and `analyze` do not. */
const CATALOGS = `class attribute attrdef constraint index inherits sequence type enum proc policy rewrite namespace
  extension description default_acl event_trigger collation cast operator opclass statistic_ext ts_config ts_config_map
  ts_dict publication publication_rel foreign_server foreign_table largeobject_metadata`.split(/\s+/);

/** The catalogs in `ID_COLUMNS` have thousands of built-in rows, whose ids are below this. */
const FIRST_USER_ID = 16384;
const ID_COLUMNS: Partial<Record<string, string>> = {
  attribute: 'attrelid',
  description: 'objoid',
  proc: 'oid',
  type: 'oid',
  operator: 'oid',
  collation: 'oid',
};

function summaryOf(catalog: string): string {
  const id = ID_COLUMNS[catalog];
  return `(select concat(count(*), ':', sum(xmin::text::int8)) from pg_${catalog}${id ? ` where ${id} >= ${FIRST_USER_ID}` : ''})`;
}

// A reset switches triggers off and on, which changes their `xmin`, so their contents are hashed instead.
export const STRUCTURE = `select concat_ws(' ',
  ${CATALOGS.map(summaryOf).join(', ')},
  (select sum(hashtext(t::text)) from pg_trigger t where not tgisinternal or tgenabled <> 'O'),
  (select concat(d.oid, datdba, datacl, datconnlimit, (select sum(hashtext(s::text)) from pg_db_role_setting s where setdatabase = d.oid))
    from pg_database d where datname = current_database())) as catalog`;

/** Covers all that the lists of tables and of foreign keys depend on, including the user's rights. */
export const TABLES_VERSION = `select concat_ws(' ', ${['class', 'attribute', 'constraint', 'type', 'namespace', 'auth_members'].map(summaryOf).join(', ')},
  (select sum(objid::int8) from pg_depend where classid = 'pg_class'::regclass and deptype = 'e'),
  (select sum(hashtext(r::text)) from pg_roles r), (select datdba from pg_database where datname = current_database())) as version`;

/** A table whose file is empty has no rows, which saves planning a query for most. */
const FILLED_TABLES = `select oid::regclass::text as name,
    has_schema_privilege(relnamespace, 'usage') and has_table_privilege(oid, 'select') and not row_security_active(oid) as readable
  from pg_class where case when oid >= ${FIRST_USER_ID} and relkind in ('r', 'm') and relpersistence <> 't' then pg_relation_size(oid) > 0 end`;

/** A database or a role may be set to round floats. This turns that off until the statement's transaction ends. */
const EXACT_FLOATS = "(select set_config('extra_float_digits', '3', true)) is not null";

export async function contentsState({ query }: Reader): Promise<ContentsState> {
  const tables = await query(FILLED_TABLES);
  if (!tables.every(table => table.readable)) return { rows: undefined, counters: [] };
  const digests = await runAsUnion(
    query,
    tables.map(
      ({ name }, n) =>
        `select ${n} as n, sum(hashtextextended((t.*)::text, 0))::text as digest from only ${String(name)} t where ${EXACT_FLOATS}`,
    ),
  );
  const rows = digests.filter(row => row.digest !== null).map(row => [tables[Number(row.n)]?.name, row.digest]);
  return { rows, counters: [] };
}
