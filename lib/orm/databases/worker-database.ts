import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import type { Connection, Transaction } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import type { Data } from '../../support/values.js';
import type { MikroORM } from '../core.js';
import { dialectOf, quote } from '../dialect.js';
import { databaseName } from './guard.js';
import { prepareSchema } from './schema.js';

type Cleanup = () => Promise<void>;

/** PostgreSQL cuts longer names short, which could give two workers the same. */
const LONGEST_NAME = 63;

/** Points the ORM at a new database named after its own, with the schema in place. Returns the way back. */
export async function moveToOwnDatabase(orm: MikroORM, suffix: string, by: 'schema' | 'migrate'): Promise<Cleanup> {
  const base = databaseName(orm.em);
  const dialect = dialectOf(orm.em);
  const own = dialect === 'sqlite' ? base.replace(/(\.\w+)?$/, `_${suffix}$1`) : fitted(`${base}_${suffix}`);
  const drop: Cleanup = async () => {
    if (dialect === 'sqlite')
      for (const ending of ['', '-wal', '-shm', '-journal']) rmSync(own + ending, { force: true });
    else
      await onServer(orm, run =>
        run(`drop database if exists ${quote(orm.em, own)}${dialect === 'postgresql' ? ' with (force)' : ''}`),
      );
  };

  // A killed run may have left one behind.
  if (dialect !== 'mongo') await drop();
  if (dialect === 'postgresql') await cloneTemplate(orm, base, own, by);
  else if (dialect === 'mysql') await onServer(orm, run => run(`create database ${quote(orm.em, own)}`));
  await point(orm, own);
  if (dialect !== 'postgresql') await prepareSchema(orm, by);

  return async () => {
    if (dialect === 'mongo')
      await (orm.em.getConnection() as unknown as { getDb(): { dropDatabase: Cleanup } }).getDb().dropDatabase();
    await orm.close(true);
    orm.config.set('dbName', base);
    if (dialect !== 'mongo') await drop();
  };
}

function fitted(name: string): string {
  return name.length <= LONGEST_NAME
    ? name
    : `test_${createHash('sha1').update(name).digest('hex').slice(0, 12)}_${name.slice(-40)}`;
}

async function point(orm: MikroORM, dbName: string): Promise<void> {
  await orm.reconnect({ dbName });
  if (databaseName(orm.em) === dbName) return;
  throw errors.invalidInput(
    '`driverOptions` name the database, so a worker cannot be given its own.',
    'Name it with `dbName` or `clientUrl`.',
  );
}

/** The configured database is the template. A lock on the server lets one process at a time prepare and copy it. */
async function cloneTemplate(orm: MikroORM, template: string, clone: string, by: 'schema' | 'migrate'): Promise<void> {
  const [from, to] = [template, clone].map(name => quote(orm.em, name));
  await orm.close(true);
  await onServer(orm, (_, lock) =>
    lock.transactional(async (transaction: Transaction) => {
      await lock.execute(
        'select pg_advisory_xact_lock(hashtext(?))',
        [`mikro-factory ${template}`],
        'all',
        transaction,
      );
      await onServer(orm, async run => {
        if ((await run('select 1 from pg_database where datname = ?', [template])).length === 0)
          await run(`create database ${from}`);
        await point(orm, template);
        await prepareSchema(orm, by);
        await orm.close(true);
        try {
          await run(`create database ${to} template ${from}`);
        } catch {
          // Someone else is connected to the template, so it cannot be copied.
          await run(`create database ${to}`);
          await point(orm, clone);
          await prepareSchema(orm, by);
        }
      });
    }),
  );
}

/** Connects to the server's own database, from which others can be created and dropped. */
async function onServer(
  orm: MikroORM,
  work: (run: (sql: string, params?: unknown[]) => Promise<Data[]>, connection: Connection) => Promise<unknown>,
): Promise<void> {
  const { config } = orm;
  const dbName =
    dialectOf(orm.em) === 'postgresql'
      ? (config.get('schemaGenerator').managementDbName ?? 'postgres')
      : 'information_schema';
  const Type = orm.em.getConnection('write').constructor as new (
    config: unknown,
    options: object,
    type: string,
  ) => Connection;
  const connection = new Type(config, { dbName, clientUrl: config.get('clientUrl'), ...credentialsOf(orm) }, 'read');
  connection.setPlatform(orm.em.getPlatform());
  await connection.connect();
  try {
    await work((sql, params) => connection.execute(sql, params, 'all') as Promise<Data[]>, connection);
  } finally {
    await connection.close(true);
  }
}

function credentialsOf({ config }: MikroORM): Data {
  return Object.fromEntries(
    (['host', 'port', 'user', 'password', 'driverOptions'] as const).map(key => [key, config.get(key)]),
  );
}
