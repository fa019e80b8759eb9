import { existsSync, realpathSync } from 'node:fs';
import type { Connection, Transaction } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import type { Data } from '../../support/values.js';
import { cleanUp } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { sideConnectionOptions } from './side-connection-options.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';

/** One connection beside the ORM's pool, so its settings and locks last until it is closed. */
export interface SideConnection {
  readonly run: Query;
  readonly close: () => Promise<void>;
}

type ConnectionClass = new (config: unknown, options: undefined, type: 'read') => Connection;

/** Connects with the ORM's driver and credentials, and without its hooks. `driverOptions` win over `dbName`. */
export async function connectBeside(orm: MikroORM, dbName: string, options: Data = {}): Promise<SideConnection> {
  const own = sideConnectionOptions(orm, dbName);
  if (!own) throw namedByDriverOptions();
  const config = configWith(orm, { ...own, onQuery: (sql: string) => sql, ...options });
  // Only a write connection goes on to create its database.
  const connection = new (orm.em.getConnection('write').constructor as ConnectionClass)(config, undefined, 'read');
  connection.setPlatform(orm.em.getPlatform());
  let pin: Transaction;
  const run: Query = (sql, params = []) => connection.execute(sql, params, 'all', pin) as Promise<Data[]>;
  const close = async (): Promise<void> => {
    try {
      if (pin) await connection.rollback(pin);
    } finally {
      await connection.close(true);
    }
  };
  return prepared({ run, close }, async () => {
    await connection.connect();
    if (dialectOf(orm.em).name === 'sqlite') return;
    // A transaction is the only way to keep one connection of a pool. It stays reserved after a commit in SQL.
    pin = (await connection.begin()) as unknown;
    await run('commit');
  });
}

/** Closes the session if `prepare` fails. */
export async function prepared(
  session: SideConnection,
  prepare: (run: Query) => Promise<unknown>,
): Promise<SideConnection> {
  await prepare(session.run).catch((error: unknown) => cleanUp([session.close], [error]));
  return session;
}

/** A session that is certain to be on `dbName`, and that no timeout ends. */
export async function openSideConnection(orm: MikroORM, dbName: string, options?: Data): Promise<SideConnection> {
  return prepared(await connectBeside(orm, dbName, options), async run => {
    await ensureArrived(orm, run, dbName);
    await liftTimeouts(orm, run, 'session');
  });
}

/** Waiting and copying may take longer than the application allows its own statements. */
export async function liftTimeouts({ em }: MikroORM, run: Query, scope: 'session' | 'transaction'): Promise<void> {
  if (dialectOf(em).name === 'postgresql')
    await run(`select set_config(name, '0', ${scope === 'transaction'}) from pg_settings where name in
      ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_session_timeout', 'idle_in_transaction_session_timeout')`);
  // MySQL 8 also caches the statistics of tables, `auto_increment` among them. MariaDB skips the comment.
  if (dialectOf(em).name === 'mysql')
    await run('set wait_timeout = 2147483, autocommit = 1 /*!80003 , information_schema_stats_expiry = 0 */');
}

export async function withSideConnection<T>(
  orm: MikroORM,
  dbName: string,
  work: (run: Query) => Promise<T>,
  options?: Data,
): Promise<T> {
  const { run, close } = await openSideConnection(orm, dbName, options);
  return work(run).finally(close);
}

/** Asks a connection where it is, since options for the driver win over `dbName`. */
export async function ensureArrived(orm: MikroORM, run: Query, dbName: string): Promise<void> {
  const dialect = dialectOf(orm.em);
  if (dialect.name === 'sqlite') {
    const file = String((await run('pragma database_list'))[0]?.file);
    if (existsSync(file) && existsSync(dbName) && realpathSync(file) === realpathSync(dbName)) return;
  } else {
    const here =
      dialect.name === 'postgresql'
        ? 'current_database() = ?'
        : 'if(@@lower_case_table_names, lower(database()) = lower(?), cast(database() as binary) = ?)';
    if ((await run(`select 1 from (select 1) one where ${here}`, [dbName, dbName])).length > 0) return;
  }
  throw namedByDriverOptions();
}

function namedByDriverOptions(): Error {
  return errors.invalidInput(
    '`driverOptions` name the database, so it can neither be created nor be copied for a worker.',
    'Name it with `dbName` or `clientUrl`. Or create it yourself, set `databasePerWorker: false` and use one worker.',
  );
}

/** Connections read some options only from the ORM's config, which must not change under the ORM. */
function configWith({ config }: MikroORM, options: Data): unknown {
  return new Proxy(config, {
    get(target, member) {
      if (member === 'get')
        return (key: 'dbName', fallback?: string) => (key in options ? options[key] : target.get(key, fallback));
      const value: unknown = Reflect.get(target, member);
      return typeof value === 'function' ? (value.bind(target) as unknown) : value;
    },
  });
}
