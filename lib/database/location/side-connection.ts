import type { Connection, Transaction } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import { isData, type Data } from '../../support/values.js';
import { cleanUp } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';

/** One connection beside the ORM's pool, so its settings and locks last until it is closed. */
export interface SideConnection {
  readonly run: Query;
  readonly close: () => Promise<void>;
}

type ConnectionClass = new (config: unknown, options: undefined, type: 'read') => Connection;
type Work<T = unknown> = (run: Query) => Promise<T>;

/** The application's hooks and attachments are meant for its own connections. */
const WITHOUT_HOOKS = {
  onCreateConnection: undefined,
  onReserveConnection: undefined,
  sessionContext: undefined,
  attachDatabases: undefined,
  pool: {},
};

/** Hooks in `driverOptions`, and the options that say which SQLite file is opened and how. */
const APPLICATION_ONLY =
  /^(pool|onPoolCreated|onConnect|verify|dbName|filename|fileMustExist|readonly|syncUrl|syncPeriod)$/;

/** Connects with the ORM's driver and credentials, and without its hooks. Closes the connection if `prepare` fails. */
export async function connectBeside(
  orm: MikroORM,
  dbName: string,
  prepare?: Work,
  options?: Data,
): Promise<SideConnection> {
  const own = sideConnectionOptions(orm, dbName);
  if (!own) throw namedByDriverOptions();
  const config = configWith(orm, { ...own, onQuery: (sql: string) => sql, ...options });
  // It is a read connection, because a write connection would create a missing database.
  const connection = new (orm.em.getConnection('write').constructor as ConnectionClass)(config, undefined, 'read');
  connection.setPlatform(orm.em.getPlatform());
  let reservation: Transaction;
  const run: Query = (sql, params = []) => connection.execute(sql, params, 'all', reservation) as Promise<Data[]>;
  const close = async (): Promise<void> => {
    const [rollback] = await Promise.allSettled([reservation && connection.rollback(reservation)]);
    const closing = connection.close(true);
    // A connection that the server has ended never returns to its pool, which would wait for it for ever.
    if (rollback.status === 'rejected') void Promise.allSettled([closing]);
    else await closing;
  };
  try {
    await connection.connect();
    if (dialectOf(orm.em).location.server) {
      // A transaction is the only way to keep one connection of a pool. It stays reserved after a commit in SQL.
      reservation = (await connection.begin()) as unknown;
      await run('commit');
    }
    await prepare?.(run);
  } catch (error) {
    await cleanUp([close], [error]);
  }
  return { run, close };
}

/** Runs `work` on a side connection that is certain to be on `dbName`, and that no timeout ends. */
export async function withSideConnection<T>(orm: MikroORM, dbName: string, work: Work<T>, options?: Data): Promise<T> {
  const prepare: Work = async run => {
    await ensureArrived(orm, run, dbName);
    await dialectOf(orm.em).location.server?.liftTimeouts(run);
  };
  const { run, close } = await connectBeside(orm, dbName, prepare, options);
  return work(run).finally(close);
}

/** Throws unless the connection is on `dbName`. It may be elsewhere, since `driverOptions` win over `dbName`. */
export async function ensureArrived(orm: MikroORM, run: Query, dbName: string): Promise<void> {
  if (!(await dialectOf(orm.em).location.isOn?.(run, dbName))) throw namedByDriverOptions();
}

function namedByDriverOptions(): Error {
  return errors.invalidInput(
    '`driverOptions` name the database, so it can neither be created nor be copied for a worker.',
    'Name it with `dbName` or `clientUrl`. Or create it yourself, set `databasePerWorker: false` and use one worker.',
  );
}

/** A view of the ORM's config with other `options`. Connections read the config, and the ORM's own must not change. */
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

/**
 * The options in which a side connection to `dbName` differs from the ORM's config. Gives nothing if `driverOptions`
 * are a ready-made client or dialect, whose pool would close with our connection.
 */
export function sideConnectionOptions({ config, em }: MikroORM, dbName: string): Data | undefined {
  const configured: unknown = config.get('driverOptions') ?? {};
  // A Knex instance is a function too.
  const isFactory = typeof configured === 'function' && !('context' in configured);
  const given = isFactory ? (configured as () => unknown)() : configured;
  const options = { ...WITHOUT_HOOKS, dbName };
  if (isData(given) && !('createDriver' in given))
    return { ...options, driverOptions: withoutApplicationOptions(given) };
  const driverOptions = dialectOf(em).location.files?.driverOptionsFor(given, dbName);
  return driverOptions && { ...options, driverOptions };
}

/** MikroORM 6 has the driver's options under `connection`. */
function withoutApplicationOptions(driverOptions: Data): Data {
  const kept = Object.fromEntries(Object.entries(driverOptions).filter(([key]) => !APPLICATION_ONLY.test(key)));
  return isData(kept.connection) ? { ...kept, connection: withoutApplicationOptions(kept.connection) } : kept;
}
