import { isData, isObject, type Data } from '../../support/values.js';
import type { MikroORM } from '../../orm/base/core.js';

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

/**
 * The options that make the ORM's config that of a connection of our own to `dbName`. Gives nothing if `driverOptions`
 * are a ready-made client or dialect, whose pool would close with our connection.
 */
export function sideConnectionOptions({ config }: MikroORM, dbName: string): Data | undefined {
  const configured: unknown = config.get('driverOptions') ?? {};
  // A Knex instance is a function too.
  const isFactory = typeof configured === 'function' && !('context' in configured);
  const given = isFactory ? (configured as () => unknown)() : configured;
  const options = { ...WITHOUT_HOOKS, dbName };
  if (isData(given) && !('createDriver' in given)) return { ...options, driverOptions: forSession(given) };
  if (!isObject(given) || given.constructor.name !== 'NodeSqliteDialect') return undefined;
  return { ...options, driverOptions: new (given.constructor as new (file: string) => object)(dbName) };
}

/** Version 6 has the driver's options one level down. */
function forSession(driverOptions: Data): Data {
  const kept = Object.fromEntries(Object.entries(driverOptions).filter(([key]) => !APPLICATION_ONLY.test(key)));
  return isData(kept.connection) ? { ...kept, connection: forSession(kept.connection) } : kept;
}
