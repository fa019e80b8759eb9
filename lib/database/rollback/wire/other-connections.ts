/** Patches MikroORM's base SQL connection, to record each connection's client and point new ones at the run's database. */
import { resolve } from 'node:path';
import { errors } from '../../../errors.js';
import { patch, type Restore } from '../../../support/patch.js';
import { isVersion6, type EntityManager } from '../../../orm/base/core.js';
import { connectionsOf } from '../../../orm/base/connections.js';
import { serverOf } from '../../location/location.js';
import { isAttached, interceptorOf, noteClient } from './client-routing.js';
import { asSql, clientKeyOf, keyOf, noteKysely, rememberClient, type SqlConnection } from './sql-connection.js';
import { dialectOf } from '../../dialects/index.js';
import { supportsRollback, type RollbackCapable } from '../dialect.js';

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

export function configuredNameOf(connection: SqlConnection): unknown {
  return redirected.get(connection) ?? connection.config.get('dbName');
}

/** Call it before the ORM is switched to another database. `undefined` if the database has no rollback isolation. */
export function configuredOf(em: EntityManager): Configured | undefined {
  const dialect = dialectOf(em);
  if (!supportsRollback(dialect)) return undefined;
  const connections = connectionsOf(em).map(asSql);
  connections.forEach(rememberClient);
  return {
    em,
    dialect,
    dbName: em.config.get('dbName') ?? '',
    place: placeOf(connections[0] as SqlConnection, dialect),
  };
}

export function watchConnections(configured: Configured, host: SqlConnection): Restore[] {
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
      ? [patch(base, 'getKnex', noteKnex)]
      : [patch(base, 'getClient', noteKysely), patch(base, 'ensureConnection', noteOnConnect)]),
    ...direct.filter(method => method in host).map(method => forwardToHost(host, method as 'loadFile')),
  ];
}

/**
 * False for our side connections, which hold locks and make copies. They share an ORM's config but are not its
 * connections.
 */
export function isOfOrm(connection: SqlConnection): boolean {
  const driver = connection.config.getDriver();
  return driver.getConnection('write') === connection || driver.replicas?.includes(connection) === true;
}

function noteKnex(getKnex: SqlConnection['getKnex']): typeof getKnex {
  return function () {
    const knex = getKnex.call(this);
    noteClient(keyOf(knex.client), this as never);
    return knex;
  };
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

/**
 * Forwards a guest's call to the host, for a method that bypasses the SQL client and uses the pool or database
 * directly.
 */
function forwardToHost(host: SqlConnection, method: 'loadFile'): Restore {
  const isGuest = async (connection: SqlConnection): Promise<boolean> => {
    if (!isOfOrm(connection)) return false;
    await connection.execute('select 1');
    return interceptorOf(clientKeyOf(connection))?.connections[0] === (host as never);
  };
  return patch(
    Object.getPrototypeOf(host) as SqlConnection,
    method,
    original =>
      async function (...args) {
        return !isAttached(this as never) && (await isGuest(this)) ? host[method](...args) : original.apply(this, args);
      },
  );
}

function lastPrototypeWith(object: object, key: string): SqlConnection {
  const prototype = Object.getPrototypeOf(object) as SqlConnection;
  return key in Object.getPrototypeOf(prototype) ? lastPrototypeWith(prototype, key) : prototype;
}

function placeOf(connection: SqlConnection, dialect: RollbackCapable): string {
  return dialect.inProcess ? resolve(String(connection.config.get('dbName'))) : serverOf(connection);
}
