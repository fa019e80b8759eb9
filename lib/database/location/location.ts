import { existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Connection } from '@mikro-orm/core';
import { withoutPasswords } from '../../support/secrets.js';
import { messageOf, type Data } from '../../support/values.js';
import { allMetadataOf, type EntityManager } from '../../orm/base/core.js';
import { connectionsOf } from '../../orm/base/connections.js';
import { dialectOf } from '../dialects/index.js';
import { pglite } from '../dialects/postgresql/index.js';

/** A database that an ORM reaches. */
export interface Location {
  /** Its name on the server, or the path of its file. Nothing, if there is no telling. */
  readonly name: string | undefined;
  readonly inMemory?: boolean;
  readonly missing?: boolean;
}

const IN_MEMORY = /^(file:)?:memory:|[?&]mode=memory/;
const URL_SCHEME = /^\w+:\/\//;
const UNKNOWN_DATABASE = ['3D000', 'ER_BAD_DB_ERROR'];

/** The name that the config gives, never a URL, which may hold a password. Only `locate` knows whether it is true. */
export function databaseName(em: EntityManager): string {
  const { driverOptions } = em.config.getAll() as {
    driverOptions?: { database?: unknown; connectionString?: unknown; connection?: { database?: unknown } };
  };
  const url =
    driverOptions?.connectionString ??
    (typeof driverOptions?.connection === 'string' ? driverOptions.connection : undefined);
  const name =
    typeof url === 'string'
      ? url
      : (driverOptions?.database ?? driverOptions?.connection?.database ?? em.config.get('dbName'));
  if (typeof name !== 'string') return '';
  return URL_SCHEME.test(name) ? (/^\w+:\/\/(?:.*@)?[^/]*\/([^?]*)/.exec(name)?.[1] ?? '') : withoutPasswords(name);
}

/** The server that a config points at, by one spelling of this machine's name. */
export function serverOf(connection: Pick<Connection, 'getConnectionOptions'>): string {
  const { host = '', port } = connection.getConnectionOptions();
  return `${host.replace(/^(127\.0\.0\.1|\[?::1]?)$/, 'localhost')} ${port}`;
}

/** The schemas that entities name. On MySQL each is a database, and on SQLite an attached file. */
export function namedSchemas(em: EntityManager): string[] {
  const stored = allMetadataOf(em).filter(meta => !meta.embeddable && !meta.virtual);
  const names = [em.schema, em.config.get('schema'), ...stored.map(meta => meta.schema)];
  return [...new Set(names.filter((name): name is string => Boolean(name) && name !== '*'))];
}

/** Asks each connection where it is, and adds the databases that entities reach from there. The one written to is first. */
export async function locate(em: EntityManager): Promise<Location[]> {
  const found: Location[] = [];
  const file = unmadeFile(em);
  if (file) mkdirSync(dirname(file), { recursive: true });
  for (const connection of connectionsOf(em)) found.push(...(await ask(em, connection)));
  return dialectOf(em).name === 'mysql' ? [...found, ...namedSchemas(em).map(name => ({ name }))] : found;
}

/** The path of a SQLite file that is not there, and that connecting would create. */
export function unmadeFile(em: EntityManager): string | undefined {
  const path: unknown = em.config.get('dbName');
  const { connected } = em.getConnection('write') as unknown as { connected?: boolean };
  if (dialectOf(em).name !== 'sqlite' || connected || typeof path !== 'string') return undefined;
  const file = path.startsWith('file://') ? fileURLToPath(path) : path.replace(/^file:([^?]*).*/, '$1');
  return IN_MEMORY.test(path) || URL_SCHEME.test(file) || existsSync(file) ? undefined : file;
}

/** Left to itself, MikroORM 7 creates a missing database as it connects, and may clear it or add indexes. */
async function connectOnly({ config }: EntityManager, connection: Connection): Promise<void> {
  if ((connection as unknown as { connected?: boolean }).connected) return;
  const settings = (['ensureDatabase', 'ensureIndexes'] as const).map(key => [key, config.get(key)] as const);
  for (const [key] of settings) config.set(key, false);
  try {
    await connection.ensureConnection();
  } finally {
    for (const [key, value] of settings) config.set(key, value);
  }
}

async function ask(em: EntityManager, connection: Connection): Promise<Location[]> {
  const transaction: unknown = connection === em.getConnection('write') ? em.getTransactionContext() : undefined;
  const select = (sql: string) => connection.execute(sql, [], 'all', transaction) as Promise<Data[]>;
  const named = async (call: string): Promise<Location[]> => {
    const name = (await select(`select ${call} as name`))[0]?.name;
    return [{ name: typeof name === 'string' ? name : undefined }];
  };
  try {
    await connectOnly(em, connection);
    switch (dialectOf(em).name) {
      case 'postgresql':
        return (dialectOf(em) === pglite && (await folderOf(em, connection))) || (await named('current_database()'));
      case 'mysql':
        return await named('database()');
      case 'sqlite':
        return filesOf(em, await select('select name, file from pragma_database_list order by seq'));
      case 'mongo':
        return [{ name: (connection as unknown as { getDb(): { databaseName: string } }).getDb().databaseName }];
      case 'other':
        if (/MsSql/i.test(em.getPlatform().constructor.name)) return await named('db_name()');
        return [{ name: overridesDriver(em) ? undefined : databaseName(em) }];
    }
  } catch (error) {
    const name = databaseName(em);
    const isUnknown = UNKNOWN_DATABASE.includes(String((error as { code?: unknown }).code));
    // The server's refusal says which database was asked for.
    if (
      isUnknown &&
      messageOf(error)
        .split(/["'«»„“]\s?|\s[»«]/)
        .includes(name)
    )
      return [{ name, missing: true }];
    throw error;
  }
}

/** PGlite's database is its folder, unless `driverOptions` name that, and `dbName` one database in it. */
async function folderOf(em: EntityManager, connection: Connection): Promise<Location[] | undefined> {
  const { dataDir } = await (
    connection as unknown as { getNativeClient(): Promise<{ dataDir?: string }> }
  ).getNativeClient();
  if (!dataDir || dataDir.startsWith('memory:')) return [{ name: ':memory:', inMemory: true }];
  return 'dataDir' in Object(em.config.get('driverOptions')) ? undefined : [{ name: dataDir }];
}

function overridesDriver(em: EntityManager): boolean {
  const options: unknown = em.config.get('driverOptions');
  return typeof options === 'function' || Object.keys(options ?? {}).length > 0;
}

function filesOf(em: EntityManager, attached: Data[]): Location[] {
  // A libSQL server answers with a path of its own, or with none.
  if (/^(libsql|https?|wss?):/.test(String(em.config.get('dbName')))) return [{ name: undefined }];
  return attached
    .filter(({ name }) => name !== 'temp')
    .map(({ file }) => (typeof file === 'string' && file ? { name: file } : { name: ':memory:', inMemory: true }));
}
