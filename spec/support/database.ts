import 'reflect-metadata';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { MikroORM, Utils } from '@mikro-orm/core';
import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';

export const database = process.env.TEST_DATABASE ?? 'sqlite';
export const version = Number.parseInt(Utils.getORMVersion());

export const pglite = process.env.TEST_DATABASE_URL === 'memory://' ? await import('@mikro-orm/pglite') : undefined;

// Only the driver under test is loaded, since the folders in .ci do not install them all.
const DRIVERS = { sqlite: 'SqliteDriver', postgresql: 'PostgreSqlDriver', mariadb: 'MariaDbDriver' };
const driver = pglite?.PgliteDriver ?? (await import(`@mikro-orm/${database}`))[DRIVERS[database]];

/** Connection options for the database under test. SQLite is in memory unless it must outlast its connection. */
export function connection(name, { lasting = false } = {}) {
  const common = { driver, metadataProvider: ReflectMetadataProvider, metadataCache: { enabled: false } };
  if (pglite) return { ...common, dbName: 'memory://' };
  if (database === 'sqlite') {
    const directory = join(import.meta.dirname, '../../.tmp');
    if (lasting) mkdirSync(directory, { recursive: true });
    return { ...common, dbName: lasting ? join(directory, `${name}.db`) : ':memory:' };
  }
  const url = new URL(process.env.TEST_DATABASE_URL);
  url.pathname = `/${name}`;
  return { ...common, clientUrl: url.href };
}

/** An ORM on an empty schema. */
export async function startOrm(name, options, extra = {}) {
  const orm = await MikroORM.init({ ...connection(name, extra), ...options });
  await orm.schema.ensureDatabase();
  await dropTables(orm);
  await (version === 6 ? orm.schema.createSchema() : orm.schema.create());
  return orm;
}

export async function dropTables(orm) {
  const checkForeignKeys = state =>
    database === 'sqlite' && orm.em.getConnection().execute(`pragma foreign_keys = ${state}`);
  await checkForeignKeys('off');
  await orm.schema[version === 6 ? 'dropSchema' : 'drop']({ dropMigrationsTable: true });
  await checkForeignKeys('on');
}

export async function stopOrm(orm) {
  await dropTables(orm);
  await orm.close(true);
}

/** The number of rows in each table that has any. */
export async function rowCounts(orm) {
  const all = orm.getMetadata().getAll();
  const stored = [...(all instanceof Map ? all.values() : Object.values(all))].filter(
    meta => !meta.embeddable && !meta.virtual && meta.tableName,
  );
  const counts = {};
  for (const { schema, tableName } of stored) {
    const table = orm.em.getPlatform().quoteIdentifier(schema ? `${schema}.${tableName}` : tableName);
    const [{ n }] = await orm.em.getConnection().execute(`select count(*) as n from ${table}`);
    if (Number(n) > 0) counts[tableName] = Number(n);
  }
  return counts;
}

/** The statements that MikroORM sends while `work` runs, apart from those that control transactions. */
export async function sqlOf(orm, work) {
  const logger = orm.config.getLogger();
  const statements = [];
  logger.logQuery = ({ query }) => statements.push(query);
  try {
    await work();
  } finally {
    delete logger.logQuery;
  }
  return statements.filter(
    sql => !/^(begin|commit|rollback|savepoint|release|start transaction|show variables)/.test(sql),
  );
}

export function insertedTables(statements) {
  return statements.flatMap(sql => /^insert into ["`](\w+)/.exec(sql)?.[1] ?? []).sort();
}
