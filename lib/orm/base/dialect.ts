import type { Connection, Transaction } from '@mikro-orm/core';
import type { Data } from '../../support/values.js';
import type { EntityManager, EntityMetadata } from './core.js';

export type Dialect = 'postgresql' | 'sqlite' | 'mysql' | 'mongo' | 'other';

const dialects = new WeakMap<object, Dialect>();
const PLATFORMS: [RegExp, Dialect][] = [
  [/PostgreSql/i, 'postgresql'],
  [/Sqlite|LibSql/i, 'sqlite'],
  [/MySql|MariaDb/i, 'mysql'],
  [/Mongo/i, 'mongo'],
];

export function dialectOf(em: EntityManager): Dialect {
  const platform = em.getPlatform();
  let dialect = dialects.get(platform);
  if (dialect) return dialect;
  for (
    let type: unknown = platform.constructor;
    typeof type === 'function' && !dialect;
    type = Object.getPrototypeOf(type)
  ) {
    const { name } = type;
    dialect = PLATFORMS.find(([pattern]) => pattern.test(name))?.[1];
  }
  dialects.set(platform, (dialect ??= 'other'));
  return dialect;
}

/** PGlite, which is PostgreSQL inside this process, with one connection that takes one statement at a time. */
export function isEmbeddedPostgres(em: EntityManager): boolean {
  return dialectOf(em) === 'postgresql' && !em.getPlatform().supportsMultipleStatements();
}

/** The database lives in this process. */
export function isEmbedded(em: EntityManager): boolean {
  return dialectOf(em) === 'sqlite' || isEmbeddedPostgres(em);
}

/** The write connection, then the replicas. */
export function connectionsOf(em: EntityManager): Connection[] {
  const driver = em.getDriver();
  return [driver.getConnection('write'), ...((driver as { replicas?: Connection[] }).replicas ?? [])];
}

/** Marks a statement that only moves a sequence forward. Like `nextval`, that need not be taken back after a test. */
export const FORWARD_ONLY = '/* mikro-factory: forward only */';

export function query(
  em: EntityManager,
  sql: string,
  params: unknown[] = [],
  transaction?: Transaction,
): Promise<Data[]> {
  return em.getConnection('write').execute(sql, params, 'all', transaction) as Promise<Data[]>;
}

/** Runs statements in one transaction. On SQLite and MySQL, foreign keys need not hold in between. */
export async function runTogether(em: EntityManager, statements: readonly string[]): Promise<void> {
  const dialect = dialectOf(em);
  const connection = em.getConnection('write');
  await connection.transactional(async (transaction: Transaction) => {
    const run = (sql: string): Promise<unknown> => connection.execute(sql, [], 'run', transaction);
    if (dialect === 'sqlite') await run('pragma defer_foreign_keys = on');
    // Someone's open transaction, as in psql, would otherwise be waited for without end.
    if (dialect === 'postgresql') await run("set local lock_timeout = '10s'");
    if (dialect === 'mysql') {
      await run('set @mikro_factory_checks = @@foreign_key_checks, @mikro_factory_wait = @@lock_wait_timeout');
      await run('set foreign_key_checks = 0, lock_wait_timeout = 10');
    }
    try {
      for (const sql of statements) await run(sql);
    } finally {
      if (dialect === 'mysql')
        await run('set foreign_key_checks = @mikro_factory_checks, lock_wait_timeout = @mikro_factory_wait');
    }
  });
}

export function quote(em: EntityManager, identifier: string): string {
  return em.getPlatform().quoteIdentifier(identifier);
}

export function quotedTable(em: EntityManager, meta: EntityMetadata): string {
  const schema = em.getDriver().getSchemaName(meta, { schema: em.schema });
  return quote(em, schema && schema !== '*' ? `${schema}.${meta.tableName}` : meta.tableName);
}
