import type { EntityManager } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { migrationsTableOf, otherDatabasesOf } from '../catalog/names.js';
import { identifier, inDatabases, isOurs, literal } from '../../sql/quoting.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';
import { runTogether } from './run-together.js';

/** PostgreSQL's catalogs in the order of dropping, each with the prefix of its columns. */
const IN_SCHEMAS = {
  pg_class: 'rel',
  pg_proc: 'pro',
  pg_type: 'typ',
  pg_operator: 'opr',
  pg_opfamily: 'opf',
  pg_collation: 'coll',
  pg_conversion: 'con',
  pg_ts_config: 'cfg',
  pg_ts_dict: 'dict',
};
const IN_DATABASE = { pg_publication: 'pub', pg_foreign_server: 'srv', pg_foreign_data_wrapper: 'fdw' };

/**
 * Drops all tables and views, and whatever else is younger than the migrations table. What is older was there before the
 * migrations first ran, and they may rely on it. Returns false, and does nothing, on a database that it does not know.
 */
export async function dropEverything(em: EntityManager): Promise<boolean> {
  const run: Query = sql => query(em, sql);
  const dialect = dialectOf(em);
  if (dialect.name === 'postgresql') await runTogether(em, await postgresqlDrops(run, em));
  else if (dialect.name === 'mysql') await dropOnMysql(run, em);
  else if (dialect.name === 'sqlite') await dropOnSqlite(run, em);
  else return false;
  return true;
}

/** Object ids rise with time, and a copy of a database keeps them. */
export async function postgresqlDrops(run: Query, em: EntityManager): Promise<string[]> {
  const { schema, name } = migrationsTableOf(em);
  const log = identifier('postgresql', schema, name);
  const logId = `to_regclass(${literal('postgresql', log)})::oid`;
  const [found] = await run(`select ${logId} as id`);
  const migrated = Boolean(found?.id) && (await run(`select 1 from ${log} limit 1`)).length > 0;

  const ours = "'^(mikro_factory_|_mikro_factory|mikro_factory$)'";
  const schemas = `(select oid from pg_namespace where nspname !~ '^pg_|^information_schema$' and nspname !~ ${ours})`;
  const independent = `not exists (select 1 from pg_depend where classid = o.tableoid and objid = o.oid and objsubid = 0 and deptype in ('e', 'i'))`;
  const oldestTable = `(select min(oid) from pg_class o where relkind in ('r', 'p') and relnamespace in ${schemas}
    and relname !~ ${ours} and oid is distinct from ${logId} and ${independent})`;
  const young = `o.oid > ${migrated ? logId : oldestTable}`;
  const mine = (prefix: string): string => `pg_has_role(${prefix}owner, 'usage')`;
  const conditions: Record<string, string> = {
    pg_class: `relkind in ('r', 'p', 'v', 'm', 'S', 'f') and relname !~ ${ours}`,
    // A schema that was built from entities has its enums before its tables.
    pg_type: migrated ? young : `(typtype = 'e' or ${young})`,
  };
  const sources = [
    `pg_event_trigger o where ${mine('evt')} and ${young}`,
    ...Object.entries(IN_DATABASE).map(([catalog, prefix]) => `${catalog} o where ${mine(prefix)} and ${young}`),
    ...Object.entries(IN_SCHEMAS).map(
      ([catalog, prefix]) =>
        `${catalog} o where ${mine(prefix)} and ${prefix}namespace in ${schemas} and ${conditions[catalog] ?? young}`,
    ),
    `pg_cast o where exists (select 1 from pg_type where oid in (castsource, casttarget) and ${mine('typ')})
      and ${migrated} and ${young}`,
    `pg_extension o where ${mine('ext')} and ${migrated} and ${young}`,
    `pg_namespace o where ${mine('nsp')} and oid in ${schemas} and nspname <> 'public' and ${young}`,
  ];
  const objects = sources.map(
    (source, step) => `select ${step} as step, tableoid, oid from ${source} and ${independent}`,
  );
  const rows = await run(
    `select 'drop ' || replace(type, '-', ' ') || ' if exists ' || identity || ' cascade' as statement
    from (${objects.join(' union all ')}) o (step, catalog, id), pg_identify_object(catalog, id, 0) order by step, id desc`,
  );
  return rows.map(row => String(row.statement));
}

async function dropOnMysql(run: Query, em: EntityManager): Promise<void> {
  const others = otherDatabasesOf(em);
  const logMade = `(select create_time from information_schema.tables
    where table_schema = database() and table_name = ${literal('mysql', migrationsTableOf(em).name)})`;
  const programs = `(
    select routine_type as kind, routine_schema as owner, routine_name as name, created
    from information_schema.routines where ${inDatabases('routine_schema', others)} and routine_type <> 'PACKAGE BODY'
    union all select 'event', event_schema, event_name, created
    from information_schema.events where ${inDatabases('event_schema', others)}) programs`;
  const objects = [
    ...(await run(`select kind, owner, name from ${programs} where created >= ${logMade}`)),
    ...(await run(`select if(table_type = 'VIEW', 'view', 'table') as kind, table_schema as owner, table_name as name
      from information_schema.tables where ${inDatabases('table_schema', others)} and table_type <> 'TEMPORARY'`)),
  ];
  await runTogether(em, dropsOf('mysql', objects));
  // These times are in whole seconds, so the next migrations table must not share its second with what stays.
  await run(`select sleep(1) from ${programs} where created = now() limit 1`);
}

/** SQLite checks foreign keys while it drops a table, which tables in a circle cannot pass. */
async function dropOnSqlite(run: Query, em: EntityManager): Promise<void> {
  const objects = await run(
    `select iif(type = 'view', 'view', 'table') as kind, schema as owner, name from pragma_table_list
    where type <> 'shadow' and substr(name, 1, 7) <> 'sqlite_'`,
  );
  const [before] = await run('select foreign_keys as checked from pragma_foreign_keys');
  await run('pragma foreign_keys = off');
  await runTogether(em, dropsOf('sqlite', objects)).finally(() =>
    run(`pragma foreign_keys = ${Number(before?.checked)}`),
  );
}

function dropsOf(dialect: 'mysql' | 'sqlite', objects: readonly object[]): string[] {
  return (objects as { kind: string; owner: string; name: string }[])
    .filter(({ name }) => !isOurs(name))
    .map(({ kind, owner, name }) => `drop ${kind} if exists ${identifier(dialect, owner, name)}`);
}
