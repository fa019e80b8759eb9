/**
 * Extends a run's isolation to other ORMs of the process that use the same database. These are called guests, and the
 * run's own ORM is their host. MikroORM keeps no list of its instances, so each SQL client is asked for its database
 * when it first requests a connection.
 */
import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Connection } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import { patch, restoreAll, type Restore } from '../../support/patch.js';
import { messageOf } from '../../support/values.js';
import { connectionsOf } from '../../orm/base/connections.js';
import { isVersion6, type EntityManager } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';
import { askIdentity, serverOf } from '../location/location.js';
import { supportsRollback, type RollbackCapable } from './dialect.js';
import { addGuestMatcher, interceptorOf, interceptors, type GuestMatcher, type LogIn } from './wire/client-routing.js';
import { asSql, clientKeyOf, notingClient, rememberClient, type SqlConnection } from './wire/sql-connection.js';
import type { Interceptor } from './wire/interceptor.js';

/** The database that the config names, before the run switches the ORM to the worker's own database. */
export interface Configured {
  readonly em: EntityManager;
  readonly dialect: RollbackCapable;
  readonly dbName: string;
  /** The address of the server, or the path of an in-process database. */
  readonly place: string;
}

/** Methods of a connection that call an in-process database directly. */
const IN_PROCESS_METHODS = ['executeDump', 'loadFile', 'callRoutine'];

const redirected = new WeakMap<SqlConnection, string>();

/** Call it before the ORM is switched to another database. `undefined` if the database has no rollback isolation. */
export function configuredOf(em: EntityManager): Configured | undefined {
  const dialect = dialectOf(em);
  if (!supportsRollback(dialect)) return undefined;
  connectionsOf(em).map(asSql).forEach(rememberClient);
  const place = placeOf(asSql(em.getConnection('write')), dialect);
  return { em, dialect, dbName: em.config.get('dbName') ?? '', place };
}

/** With `inMemory`, all in-memory databases count as the same one. The returned function stops accepting guests. */
export async function includeOtherOrms(
  configured: Configured,
  interceptor: Interceptor,
  inMemory: boolean,
): Promise<Restore> {
  const { em, dialect, dbName } = configured;
  const [host] = interceptor.connections;
  const here = await askIdentity(em);
  if (!here.name && !inMemory) return () => undefined;

  const hasMoved = dbName !== em.config.get('dbName');
  const original = hasMoved && dialect.inProcess ? realpathSync(dbName.replace(/^file:/, '')) : dbName;
  let isRunning = true;
  const admit: GuestMatcher = async (client, connection) => {
    const own = connection && asSql(connection);
    if (client.kind !== interceptor.wire.kind || (own && !isOfOrm(own))) return undefined;
    const there = await askIdentity(em, client.query, own ? (redirected.get(own) ?? own.config.get('dbName')) : null);
    const isHere = there.name === here.name;
    if (there.server !== here.server || !(isHere || (hasMoved && there.name === original))) return undefined;

    const otherUser = there.user === here.user ? undefined : there.user;
    const poolOwner = (): Connection | undefined => {
      if (!isRunning || (isHere && !dialect.inProcess)) return undefined;
      if (!otherUser) return host;
      throw errors.cannotIsolate(
        `An ORM that logs in as ${otherUser} was connected before the run moved to a database of its own, and cannot follow it.`,
        undefined,
        'Start that ORM in a hook that comes after `useFactories()`, or set `databasePerWorker: false`.',
      );
    };
    const logIn: LogIn = async (route, send) => {
      if (otherUser === undefined) return;
      const problem = `An ORM logs in as ${otherUser}, and the test's one connection cannot act as that user`;
      if (!dialect.rollback.switchUser) throw route.refuse(`${problem}.`);
      await send(dialect.rollback.switchUser(otherUser)).catch((error: unknown) => {
        throw route.refuse(`${problem}: ${messageOf(error)}`);
      });
    };
    return { interceptor, connection, logIn, poolOwner };
  };
  const stop = (): void => void (isRunning = false);
  const restores = [addGuestMatcher(admit), stop, ...watchConnections(configured, asSql(host))];
  return () => restoreAll(restores);
}

/** Patches MikroORM's base SQL connection, to record each one's client and point new ones at the run's database. */
function watchConnections(configured: Configured, host: SqlConnection): Restore[] {
  const create = isVersion6() ? 'createKnexClient' : 'createKysely';
  const base = lastPrototypeWith(host, create);
  const direct = ['getNativeClient', ...(configured.dialect.inProcess ? IN_PROCESS_METHODS : [])];
  const redirecting = (original: SqlConnection[typeof create]): typeof original =>
    function (...args) {
      redirect(this, configured, host);
      return original.apply(this, args);
    };
  return [
    patch(base, create, redirecting),
    ...(isVersion6()
      ? [patch(base, 'getKnex', notingClient)]
      : [patch(base, 'getClient', notingClient), patch(base, 'ensureConnection', noteOnConnect)]),
    ...direct.filter(method => method in host).map(method => forwardToHost(host, method as 'loadFile')),
  ];
}

/** False for our side connections, which hold locks and make copies. They only share an ORM's config. */
function isOfOrm(connection: SqlConnection): boolean {
  const driver = connection.config.getDriver();
  return driver.getConnection('write') === connection || driver.replicas?.includes(connection) === true;
}

/** MikroORM 7 sends statements without calling `getClient`, but calls `ensureConnection` before each. */
function noteOnConnect(ensure: SqlConnection['ensureConnection']): typeof ensure {
  return async function () {
    if (!this.connected) await ensure.call(this);
    rememberClient(this);
  };
}

/** If a new connection is configured for the run's original database, points it at the database that the run uses now. */
function redirect(connection: SqlConnection, { em, dialect, dbName, place }: Configured, host: SqlConnection): void {
  const hasName = dialect.inProcess || connection.config.get('dbName') === dbName;
  if (connection === host || !hasName || !isOfOrm(connection) || placeOf(connection, dialect) !== place) return;
  if (!(connection instanceof host.constructor)) {
    throw errors.cannotIsolate(
      `An ORM reaches the run's database through a ${connection.constructor.name}, and the run through a ${host.constructor.name}.`,
      undefined,
      'Give both the same driver, so that they can share the test.',
    );
  }
  // A guest's statements go to the host's database in any case, so a scratch database serves it as well.
  const own = (dialect.inProcess ? dialect.rollback.scratchDatabase : undefined) ?? em.config.get('dbName');
  if (own === dbName) return;
  redirected.set(connection, dbName);
  connection.config.set('dbName', own);
  connection.options.dbName = own;
}

/** Forwards a guest's call to the host, for a method that uses the pool or database past the SQL client. */
function forwardToHost(host: SqlConnection, method: 'loadFile'): Restore {
  const isGuest = async (connection: SqlConnection): Promise<boolean> => {
    if (!isOfOrm(connection)) return false;
    await connection.execute('select 1');
    return interceptorOf(clientKeyOf(connection))?.connections[0] === (host as never);
  };
  return patch(Object.getPrototypeOf(host) as SqlConnection, method, original => {
    return async function (...args) {
      const forwards = !interceptors.has(this as never) && (await isGuest(this));
      return forwards ? host[method](...args) : original.apply(this, args);
    };
  });
}

function lastPrototypeWith(object: object, key: string): SqlConnection {
  const prototype = Object.getPrototypeOf(object) as SqlConnection;
  return key in Object.getPrototypeOf(prototype) ? lastPrototypeWith(prototype, key) : prototype;
}

function placeOf(connection: SqlConnection, dialect: RollbackCapable): string {
  return dialect.inProcess ? resolve(String(connection.config.get('dbName'))) : serverOf(connection);
}
