import { resolve } from 'node:path';
import type { Query } from '../../../sql/query.js';
import type { LocationDialect } from '../../location/dialect.js';
import type { Identity } from '../../location/location.js';

const IDENTITY = `select extract(epoch from pg_catalog.pg_postmaster_start_time())::text as server,
  pg_catalog.current_database() as name, session_user as user`;

const identify = async (run: Query): Promise<Identity> => (await run(IDENTITY))[0] as unknown as Identity;

export const liftTimeouts = (run: Query, scope: 'session' | 'transaction' = 'session'): Promise<unknown> =>
  run(`select set_config(name, '0', ${scope === 'transaction'}) from pg_settings where name in
    ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_session_timeout', 'idle_in_transaction_session_timeout')`);

export const location: LocationDialect = {
  locate: async run => [{ name: (await identify(run)).name }],
  identify,
  isOn: async (run, dbName) => (await run('select 1 where current_database() = ?', [dbName])).length > 0,
  clientCommand: ({ url }) => ['psql', url],
  server: {
    managementName: ({ config }) => config.get('schemaGenerator').managementDbName ?? 'postgres',
    liftTimeouts,
    processIdQuery: 'select pg_backend_pid() as pid',
  },
};

const isFolder = (dataDir: unknown): dataDir is string => typeof dataDir === 'string' && !/^(memory:|$)/.test(dataDir);

export const pgliteLocation: LocationDialect = {
  ...location,
  async locate(run, asked) {
    const connection = asked.connection as unknown as { getNativeClient(): Promise<{ dataDir?: string }> };
    const { dataDir } = await connection.getNativeClient();
    if (!isFolder(dataDir)) return [{ name: ':memory:', inMemory: true }];
    // `dbName` is the folder. If `driverOptions` name the folder, `dbName` is one database in it.
    return 'dataDir' in Object(asked.em.config.get('driverOptions'))
      ? location.locate(run, asked)
      : [{ name: dataDir }];
  },
  // Each PGlite is a server of its own, so only its folder tells it from another.
  identify: (_run, dbName) => Promise.resolve({ server: '', name: isFolder(dbName) ? resolve(dbName) : '', user: '' }),
};
