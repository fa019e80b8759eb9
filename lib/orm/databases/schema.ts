import { errors } from '../../errors.js';
import { messageOf } from '../../support/values.js';
import { isVersion6, type EntityManager, type MikroORM } from '../core.js';
import { dialectOf, query, runTogether, type Dialect } from '../dialect.js';

type Operation = 'create' | 'drop' | 'update';
type Migrator = MikroORM['migrator'];

const OWN_SCHEMA = "nspname !~ '^pg_|^information_schema$'";
const NOT_OF_EXTENSION = "not exists (select 1 from pg_depend where objid = o.oid and deptype in ('e', 'i'))";

/** Queries for the statements that drop whatever migrations may have made, mapped or not. */
const DROP_ALL: Partial<Record<Dialect, string>> = {
  postgresql: `
    select 'drop ' || case relkind when 'v' then 'view' when 'm' then 'materialized view' when 'S' then 'sequence' else 'table' end
      || ' if exists ' || o.oid::regclass || ' cascade' as statement
    from pg_class o join pg_namespace n on n.oid = relnamespace where relkind in ('r', 'p', 'v', 'm', 'S') and ${OWN_SCHEMA}
      and not exists (select 1 from pg_depend where objid = o.oid and deptype = 'e')
    union all select 'drop routine if exists ' || o.oid::regprocedure || ' cascade'
    from pg_proc o join pg_namespace n on n.oid = pronamespace where ${OWN_SCHEMA} and ${NOT_OF_EXTENSION}
    union all select 'drop type if exists ' || o.oid::regtype || ' cascade'
    from pg_type o join pg_namespace n on n.oid = typnamespace where typtype in ('e', 'd', 'c') and ${OWN_SCHEMA} and ${NOT_OF_EXTENSION}`,
  sqlite: `select 'drop ' || type || ' if exists "' || name || '"' as statement from sqlite_master where type in ('table', 'view') and name not like 'sqlite%'`,
  mysql: `select concat('drop ', if(table_type = 'VIEW', 'view', 'table'), ' if exists \`', table_name, '\`') as statement
    from information_schema.tables where table_schema = database()`,
};

/** Version 6 has `Schema` at the end of these methods' names. */
async function generate(orm: MikroORM, operation: Operation, options?: object): Promise<void> {
  const generator = orm.schema as unknown as Record<string, (options?: object) => Promise<void>>;
  await generator[isVersion6() ? `${operation}Schema` : operation]?.(options);
}

export async function rebuildSchema(orm: MikroORM, by: 'schema' | 'migrate'): Promise<void> {
  const migrator = by === 'migrate' ? freshMigrator(orm) : undefined;
  const listing = migrator && DROP_ALL[dialectOf(orm.em)];
  await withoutForeignKeys(orm.em, () =>
    listing ? dropAll(orm.em, listing) : generate(orm, 'drop', { dropMigrationsTable: true }),
  );
  await (migrator ? migrator.up() : generate(orm, 'create'));
}

/** Brings the schema in line with the entities, and keeps rows and unmapped tables where it can. */
export async function prepareSchema(orm: MikroORM, by: 'schema' | 'migrate'): Promise<void> {
  await orm.em.getConnection().ensureConnection();
  await orm.schema.ensureDatabase();
  if (by === 'migrate' || dialectOf(orm.em) === 'mongo') return rebuildSchema(orm, by);
  await generate(orm, 'update', { dropTables: false }).catch(() => rebuildSchema(orm, by));
}

/** SQLite checks foreign keys while it drops a table, which tables in a circle cannot pass. */
async function withoutForeignKeys(em: EntityManager, work: () => Promise<void>): Promise<void> {
  if (dialectOf(em) !== 'sqlite') return work();
  await query(em, 'pragma foreign_keys = off');
  await work().finally(() => query(em, 'pragma foreign_keys = on'));
}

async function dropAll(em: EntityManager, listing: string): Promise<void> {
  await runTogether(
    em,
    (await query(em, listing)).map(row => String(row.statement)),
  );
}

/** A migrator remembers that its table exists, so each rebuild needs a new one. */
function freshMigrator(orm: MikroORM): Migrator {
  try {
    return new (orm.migrator.constructor as new (em: EntityManager) => Migrator)(orm.em);
  } catch (error) {
    throw errors.invalidInput(
      `'migrate' isolation has no migrator: ${messageOf(error)}`,
      'Install @mikro-orm/migrations, and add `Migrator` to `extensions`.',
      error,
    );
  }
}
