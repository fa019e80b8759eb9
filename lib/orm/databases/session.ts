import { existsSync, realpathSync } from 'node:fs';
import type { Connection, Transaction } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import type { Data } from '../../support/values.js';
import type { MikroORM } from '../base/core.js';
import { dialectOf } from '../base/dialect.js';
import type { Run } from './mark.js';

/** One connection beside the ORM's pool, so its settings and locks last until it is closed. */
export interface Session {
  readonly run: Run;
  readonly close: () => Promise<void>;
}

type ConnectionClass = new (config: unknown, options: undefined, type: 'read') => Connection;

/** Waiting and copying may take longer than the application allows its own statements. */
const NO_TIMEOUTS = `select set_config(name, '0', false) from pg_settings where name in
  ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_session_timeout', 'idle_in_transaction_session_timeout')`;

/** Connects to a database with the ORM's driver and credentials. */
export async function openSession(orm: MikroORM, dbName: string, options: Data = {}): Promise<Session> {
  const dialect = dialectOf(orm.em);
  const config = configWith(orm, { dbName, onQuery: (sql: string) => sql, ...options });
  // Only a write connection goes on to create its database.
  const connection = new (orm.em.getConnection('write').constructor as ConnectionClass)(config, undefined, 'read');
  connection.setPlatform(orm.em.getPlatform());
  let pin: Transaction;
  const run: Run = (sql, params = []) => connection.execute(sql, params, 'all', pin) as Promise<Data[]>;
  const close = async (): Promise<void> => {
    try {
      if (pin) await connection.rollback(pin);
    } finally {
      await connection.close(true);
    }
  };
  try {
    await connection.connect();
    if (dialect !== 'sqlite') {
      // A transaction is the only way to keep one connection of a pool. It stays reserved after a commit in SQL.
      pin = (await connection.begin()) as unknown;
      await run('commit');
      await run(dialect === 'postgresql' ? NO_TIMEOUTS : 'set wait_timeout = 2147483, autocommit = 1');
    }
    await ensureArrived(orm, run, dbName);
    return { run, close };
  } catch (error) {
    await close();
    throw error;
  }
}

export async function inSession<T>(orm: MikroORM, dbName: string, work: (run: Run) => Promise<T>): Promise<T> {
  const { run, close } = await openSession(orm, dbName);
  return work(run).finally(close);
}

/** Asks a connection where it is, since options for the driver win over `dbName`. */
export async function ensureArrived(orm: MikroORM, run: Run, dbName: string): Promise<void> {
  const dialect = dialectOf(orm.em);
  if (dialect === 'sqlite') {
    const file = String((await run('pragma database_list'))[0]?.file);
    if (existsSync(file) && existsSync(dbName) && realpathSync(file) === realpathSync(dbName)) return;
  } else {
    const here =
      dialect === 'postgresql'
        ? 'current_database() = ?'
        : 'if(@@lower_case_table_names, lower(database()) = lower(?), binary database() = ?)';
    if ((await run(`select 1 from (select 1) one where ${here}`, [dbName, dbName])).length > 0) return;
  }
  throw errors.invalidInput(
    '`driverOptions` name the database, so a worker cannot be given its own.',
    'Name it with `dbName` or `clientUrl`.',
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
