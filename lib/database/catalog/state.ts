/** Tells cheaply whether anyone has changed a database, by comparing it with its own earlier state. */
import { createHash } from 'node:crypto';
import type { Data } from '../../support/values.js';
import type { EntityManager } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { readDigests } from './digests.js';
import { runAsUnion } from './rows.js';
import { identifier, isOurs } from '../../sql/quoting.js';
import { listTables } from './tables.js';
import type { Query } from '../../sql/query.js';
import type { DialectName } from '../../sql/dialect-name.js';
import { dialectOf } from '../dialects/index.js';
import type { Dialect } from '../dialects/dialect.js';

/** Digests of the parts of a database. None of them covers our mark. */
export interface DatabaseState {
  readonly catalog: string;
  /** Nothing, if the user cannot see all rows. */
  readonly rows: string | undefined;
  /** Of the counters that `Host.rewind` does not take back. */
  readonly counters: string;
}

interface Contents {
  readonly rows: unknown[] | undefined;
  readonly counters: unknown[];
}

export async function stateOf(em: EntityManager): Promise<DatabaseState> {
  const catalog = await catalogStateOf(em);
  const { rows, counters } = (await READERS[dialectOf(em).name]?.contents(sql => query(em, sql), dialectOf(em))) ?? {};
  return { catalog, rows: rows && digest(rows), counters: digest(counters) };
}

export async function catalogStateOf(em: EntityManager): Promise<string> {
  return digest(await READERS[dialectOf(em).name]?.catalog(sql => query(em, sql)));
}

function digest(parts: unknown[] = []): string {
  const texts = parts.map(part =>
    JSON.stringify(part, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value)),
  );
  return createHash('sha256').update(texts.sort().join()).digest('hex').slice(0, 24);
}

/** A committed change gives a row of these a higher `xmin`. A rollback, `vacuum` and `analyze` do not. */
const POSTGRESQL_CATALOGS =
  `class attribute attrdef constraint index inherits sequence type enum proc policy rewrite namespace
  extension description default_acl event_trigger collation cast operator opclass statistic_ext ts_config ts_config_map
  ts_dict publication publication_rel foreign_server foreign_table largeobject_metadata`.split(/\s+/);

/** Thousands of rows in these are PostgreSQL's own, which have lower ids than this. */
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

// A reset switches triggers off and on, so those are compared by what they say.
const POSTGRESQL_CATALOG = `select concat_ws(' ',
  ${POSTGRESQL_CATALOGS.map(summaryOf).join(', ')},
  (select sum(hashtext(t::text)) from pg_trigger t where not tgisinternal or tgenabled <> 'O'),
  (select concat(d.oid, datdba, datacl, datconnlimit, (select sum(hashtext(s::text)) from pg_db_role_setting s where setdatabase = d.oid))
    from pg_database d where datname = current_database())) as catalog`;

/** A table whose file is empty has no rows, which saves planning a query for most. */
const POSTGRESQL_TABLES = `select oid::regclass::text as name,
    has_schema_privilege(relnamespace, 'usage') and has_table_privilege(oid, 'select') and not row_security_active(oid) as readable
  from pg_class where case when oid >= ${FIRST_USER_ID} and relkind in ('r', 'm') and relpersistence <> 't' then pg_relation_size(oid) > 0 end`;

/** A database or a role may be set to round floats. This holds until the statement's transaction ends. */
const EXACT_FLOATS = "(select set_config('extra_float_digits', '3', true)) is not null";

async function postgresqlContents(run: Query): Promise<Contents> {
  const tables = await run(POSTGRESQL_TABLES);
  if (!tables.every(table => table.readable)) return { rows: undefined, counters: [] };
  const digests = await runAsUnion(
    run,
    tables.map(
      ({ name }, n) =>
        `select ${n} as n, sum(hashtextextended((t.*)::text, 0))::text as digest from only ${String(name)} t where ${EXACT_FLOATS}`,
    ),
  );
  const rows = digests.filter(row => row.digest !== null).map(row => [tables[Number(row.n)]?.name, row.digest]);
  return { rows, counters: [] };
}

/** Views of `information_schema`, each with the column that names the database. */
const MYSQL_CATALOGS = {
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
/** What changes with use, and the comment that holds the mark. */
const MYSQL_VOLATILE = /^(cardinality|created|last_executed|schema_comment)$/i;

const MYSQL_TABLES = `select table_name as name, table_type as type, engine, table_collation, create_options, table_comment
  from information_schema.tables where table_schema = database() and table_name <> 'mikro_factory_mark'`;

async function mysqlCatalog(run: Query): Promise<unknown[]> {
  const catalog: unknown[] = [...(await run(MYSQL_TABLES))];
  for (const [view, column] of Object.entries(MYSQL_CATALOGS))
    for (const row of await run(`select * from information_schema.${view} where ${column} = database()`))
      catalog.push(Object.entries(row).filter(([key]) => !MYSQL_VOLATILE.test(key)));
  return catalog;
}

async function mysqlContents(run: Query, dialect: Dialect): Promise<Contents> {
  const all = await run(MYSQL_TABLES);
  const named = (type: RegExp): string[] =>
    all
      .filter(table => type.test(String(table.type)) && !isOurs(String(table.name)))
      .map(table => identifier('mysql', String(table.name)));
  const tables = named(/BASE TABLE|SYSTEM VERSIONED/);
  const counters: Data[] = [];
  for (const name of named(/SEQUENCE/)) counters.push({ name, rows: await run(`select * from ${name}`) });
  const readable = await listTables(run, dialect);
  if (readable.length < tables.length) return { rows: undefined, counters };
  return {
    rows: [...(await readDigests(run, dialect, readable))].map(([table, rows]) => [table.quoted, rows]),
    counters,
  };
}

async function sqliteCatalog(run: Query): Promise<unknown[]> {
  const objects = await run("select name, sql from sqlite_master where name <> 'sqlite_sequence'");
  return [...objects, ...(await run('select * from pragma_user_version, pragma_journal_mode'))];
}

async function sqliteContents(run: Query, dialect: Dialect): Promise<Contents> {
  const digests = await readDigests(run, dialect, await listTables(run, dialect));
  const counts = (await run("select 1 from sqlite_master where name = 'sqlite_sequence'")).length > 0;
  return {
    rows: [...digests].map(([table, rows]) => [table.quoted, rows]),
    counters: counts ? await run("select * from sqlite_sequence where name not like 'mikro-factory made=%'") : [],
  };
}

const READERS: Partial<
  Record<
    DialectName,
    { catalog(run: Query): Promise<unknown[]>; contents(run: Query, dialect: Dialect): Promise<Contents> }
  >
> = {
  postgresql: { catalog: run => run(POSTGRESQL_CATALOG), contents: postgresqlContents },
  mysql: { catalog: mysqlCatalog, contents: mysqlContents },
  sqlite: { catalog: sqliteCatalog, contents: sqliteContents },
};
