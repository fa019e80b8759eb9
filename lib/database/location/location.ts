import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Connection } from '@mikro-orm/core';
import { withoutPasswords } from '../../support/secrets.js';
import { codeOf, messageOf, type Data } from '../../support/values.js';
import { allMetadataOf, type EntityManager } from '../../orm/base/core.js';
import { connectionsOf, query } from '../../orm/base/connections.js';
import { dialectOf } from '../dialects/index.js';
import type { Query } from '../../sql/query.js';

/** A database that an ORM reaches. */
export interface Location {
  /** Its name on the server, or the path of its file. Undefined if it cannot be found out. */
  readonly name: string | undefined;
  readonly inMemory?: boolean;
  readonly missing?: boolean;
}

/** Tells one database from every other, by whichever host name or link it is reached. */
export interface Identity {
  readonly server: string;
  /** Its name, or the path of its file. Empty if it is in memory. */
  readonly name: string;
  readonly user: string;
}

const URL_SCHEME = /^\w+:\/\//;
const UNKNOWN_DATABASE = ['3D000', 'ER_BAD_DB_ERROR'];

/** The name that the config gives, never a URL, which may hold a password. The connection may be elsewhere: see `locate`. */
export function databaseName(em: EntityManager): string {
  const options: Data & { connection?: Data } = em.config.get('driverOptions') ?? {};
  const { connectionString, connection, database } = options;
  const url = connectionString ?? connection;
  const name = typeof url === 'string' ? url : (database ?? connection?.database ?? em.config.get('dbName'));
  if (typeof name !== 'string') return '';
  return URL_SCHEME.test(name) ? (/^\w+:\/\/(?:.*@)?[^/]*\/([^?]*)/.exec(name)?.[1] ?? '') : withoutPasswords(name);
}

/** The host and port of a connection. Every loopback address is written as `localhost`. */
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

/** Asks each connection for its database, and adds those that entities name. That of the write connection is first. */
export async function locate(em: EntityManager): Promise<Location[]> {
  const found: Location[] = [];
  const file = missingFile(em);
  if (file) mkdirSync(dirname(file), { recursive: true });
  for (const connection of connectionsOf(em)) found.push(...(await ask(em, connection)));
  return dialectOf(em).schemasAreDatabases ? [...found, ...namedSchemas(em).map(name => ({ name }))] : found;
}

/** Asks the write connection. For another client of the same kind, give its `run` and the `dbName` of its config. */
export async function askIdentity(
  em: EntityManager,
  run: Query = sql => query(em, sql),
  dbName: unknown = em.config.get('dbName'),
): Promise<Identity> {
  return (await dialectOf(em).location.identify?.(run, dbName)) ?? { server: '', name: '', user: '' };
}

/** The path of a SQLite file that is missing, and that connecting would create. */
export function missingFile(em: EntityManager): string | undefined {
  const dbName: unknown = em.config.get('dbName');
  if (isConnected(em.getConnection('write')) || typeof dbName !== 'string') return undefined;
  return dialectOf(em).location.files?.missingFile(dbName);
}

const isConnected = (connection: Connection): boolean => Boolean(Reflect.get(connection, 'connected'));

/** By default, MikroORM creates a missing database as it connects, and may clear it or add indexes. */
export async function connectOnly({ config }: EntityManager, connect: () => Promise<void>): Promise<void> {
  const settings = (['ensureDatabase', 'ensureIndexes'] as const).map(key => [key, config.get(key)] as const);
  for (const [key] of settings) config.set(key, false);
  try {
    await connect();
  } finally {
    for (const [key, value] of settings) config.set(key, value);
  }
}

/** Gives the connection its client. A server's pool connects only for its first statement. */
export async function connectLazily(em: EntityManager, connection: Connection): Promise<void> {
  if (!isConnected(connection)) await connectOnly(em, () => connection.ensureConnection());
}

async function ask(em: EntityManager, connection: Connection): Promise<Location[]> {
  const transaction: unknown = connection === em.getConnection('write') ? em.getTransactionContext() : undefined;
  const run: Query = sql => connection.execute(sql, [], 'all', transaction) as Promise<Data[]>;
  const name = databaseName(em);
  try {
    await connectLazily(em, connection);
    return await dialectOf(em).location.locate(run, { em, connection, configured: name });
  } catch (error) {
    // A server that does not know a database quotes its name in the error.
    const quoted = messageOf(error).split(/["'«»„“]\s?|\s[»«]/);
    if (UNKNOWN_DATABASE.includes(String(codeOf(error))) && quoted.includes(name)) return [{ name, missing: true }];
    throw error;
  }
}
