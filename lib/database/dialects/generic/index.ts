import type { Dialect } from '../dialect.js';

interface MongoConnection {
  getDb(): { databaseName: string };
  getClient(): { db(name: string): { dropDatabase(): Promise<unknown> } };
}

/** Any other SQL database, which is reached through MikroORM alone. */
export const generic: Dialect = {
  name: 'other',
  inProcess: false,
  schemasAreDatabases: false,
  features: {
    storesDocuments: false,
    defersForeignKeys: true,
    abortsOnError: false,
    insertsPlainly: false,
    comparesWithoutCase: false,
    likeIgnoresCase: true,
    lengthInBytes: false,
    sequences: undefined,
  },
  location: {
    async locate(run, { em, configured }) {
      if (/MsSql/i.test(em.getPlatform().constructor.name))
        return [{ name: (await run('select db_name() as name'))[0]?.name as string | undefined }];
      // `driverOptions` may name another database than the config does.
      const options: unknown = em.config.get('driverOptions');
      const hasOptions = typeof options === 'function' || Object.keys(options ?? {}).length > 0;
      return [{ name: hasOptions ? undefined : configured }];
    },
    identify: undefined,
    isOn: undefined,
  },
  schema: {
    namesIgnoreCase: true,
    longestName: Infinity,
    commitsDdl: false,
    typeClashes: {},
    batch: { before: [], after: [] },
    dropStatements: undefined,
  },
  workers: { marks: undefined, openHost: undefined, openLocks: undefined },
  catalog: undefined,
  rollback: undefined,
  reset: undefined,
  keys: undefined,
};

export const mongo: Dialect = {
  ...generic,
  name: 'mongo',
  features: { ...generic.features, storesDocuments: true },
  location: {
    ...generic.location,
    locate: (_run, { connection }) =>
      Promise.resolve([{ name: (connection as unknown as MongoConnection).getDb().databaseName }]),
    clientCommand: ({ url }) => ['mongosh', url],
    clusterUrl({ scheme, authority, path, search }, name) {
      // The path of the configured URL also names the database that the user authenticates against.
      const query = new URLSearchParams(search);
      if (authority?.includes('@') && !query.has('authSource') && scheme === 'mongodb')
        query.set('authSource', path || 'admin');
      return `${scheme}://${authority}/${encodeURIComponent(name)}${query.size ? `?${query.toString()}` : ''}`;
    },
  },
  workers: {
    ...generic.workers,
    async dropTemporary(orm, name) {
      await orm.reconnect();
      await (orm.em.getConnection() as unknown as MongoConnection).getClient().db(name).dropDatabase();
    },
  },
};
