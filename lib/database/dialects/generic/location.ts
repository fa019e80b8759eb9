import type { LocationDialect } from '../../location/dialect.js';

export const location: LocationDialect = {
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
  schemasAreDatabases: false,
  clusterUrl: undefined,
  files: undefined,
  server: undefined,
};

export const mongoLocation: LocationDialect = {
  ...location,
  locate: (_run, { connection }) =>
    Promise.resolve([{ name: (connection as unknown as { getDb(): { databaseName: string } }).getDb().databaseName }]),
  clusterUrl({ scheme, authority, path, search }, name) {
    // The path of the configured URL also names the database that the user authenticates against.
    const query = new URLSearchParams(search);
    if (authority?.includes('@') && !query.has('authSource') && scheme === 'mongodb')
      query.set('authSource', path || 'admin');
    return `${scheme}://${authority}/${encodeURIComponent(name)}${query.size ? `?${query.toString()}` : ''}`;
  },
};
