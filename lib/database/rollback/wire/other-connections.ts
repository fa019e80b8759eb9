/** Patches the class of all SQL connections, to learn their clients and to send new ones to the run's own database. */
import { resolve } from 'node:path';
import { errors } from '../../../errors.js';
import { patch, type Restore } from '../../../support/patch.js';
import { isVersion6, type EntityManager } from '../../../orm/base/core.js';
import { connectionsOf } from '../../../orm/base/connections.js';
import { serverOf } from '../../location/location.js';
import { isAttached, junctionOf, noteClient } from './client-routing.js';
import { asSql, clientKeyOf, rememberClient, type SqlConnection } from './sql-connection.js';
import { dialectOf } from '../../dialects/index.js';
import { pglite } from '../../dialects/postgresql/index.js';

/** A database as the config names it, before a run has moved to its own. */
export interface Configured {
  readonly em: EntityManager;
  readonly dbName: string;
  readonly place: string;
}

const redirected = new WeakMap<SqlConnection, string>();

export function configuredNameOf(connection: SqlConnection): unknown {
  return redirected.get(connection) ?? connection.config.get('dbName');
}

/** Call it before the ORM is moved. */
export function configuredOf(em: EntityManager): Configured {
  const connections = connectionsOf(em).map(asSql);
  connections.forEach(rememberClient);
  return { em, dbName: em.config.get('dbName') ?? '', place: placeOf(connections[0] as SqlConnection, em) };
}

export function watchConnections(configured: Configured, host: SqlConnection): Restore[] {
  const create = isVersion6() ? 'createKnexClient' : 'createKysely';
  const base = lastPrototypeWith(host, create);
  const direct = [
    'getNativeClient',
    ...(dialectOf(configured.em).inProcess ? ['executeDump', 'loadFile', 'callRoutine'] : []),
  ];
  return [
    patch(
      base,
      create,
      original =>
        function (...args) {
          redirect(this, configured, host);
          return original.apply(this, args);
        },
    ),
    ...learnClients(base),
    ...direct.filter(method => method in host).map(method => lendMethod(host, method as 'loadFile')),
  ];
}

/** Our own sessions, which hold locks and make copies, have an ORM's config but are not among its connections. */
export function isOfOrm(connection: SqlConnection): boolean {
  const driver = connection.config.getDriver();
  return driver.getConnection('write') === connection || driver.replicas?.includes(connection) === true;
}

function learnClients(base: SqlConnection): Restore[] {
  if (isVersion6()) {
    return [
      patch(
        base,
        'getKnex',
        getKnex =>
          function () {
            const knex = getKnex.call(this);
            noteClient(knex.client.config, this as never);
            return knex;
          },
      ),
    ];
  }
  return [
    patch(
      base,
      'getClient',
      getClient =>
        function () {
          const client = getClient.call(this);
          noteClient(client.getExecutor().adapter, this as never);
          return client;
        },
    ),
    // A statement takes its client from a private field.
    patch(
      base,
      'ensureConnection',
      ensure =>
        async function () {
          if (!this.connected) await ensure.call(this);
          rememberClient(this);
        },
    ),
  ];
}

/** Gives a connection that is about to be made a pool on the run's database. Whether it joins is still asked. */
function redirect(connection: SqlConnection, { em, dbName, place }: Configured, host: SqlConnection): void {
  const hasName = dialectOf(em).inProcess || connection.config.get('dbName') === dbName;
  if (connection === host || !hasName || !isOfOrm(connection) || placeOf(connection, em) !== place) return;
  if (!(connection instanceof host.constructor)) {
    throw errors.cannotIsolate(
      `An ORM reaches the run's database through a ${connection.constructor.name}, and the run through a ${host.constructor.name}.`,
      undefined,
      'Give both the same driver, so that they can share the test.',
    );
  }
  // A second PGlite on the run's folder would corrupt it. Its statements go to the run's all the same.
  const own = dialectOf(em) === pglite ? 'memory://' : em.config.get('dbName');
  if (own === dbName) return;
  redirected.set(connection, dbName);
  connection.config.set('dbName', own);
  connection.options.dbName = own;
}

/** For a method that goes past the client, to a pool or a database that must be the run's. */
function lendMethod(host: SqlConnection, method: 'loadFile'): Restore {
  const isGuest = async (connection: SqlConnection): Promise<boolean> => {
    if (!isOfOrm(connection)) return false;
    await connection.execute('select 1');
    return junctionOf(clientKeyOf(connection))?.connections[0] === (host as never);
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

function placeOf(connection: SqlConnection, em: EntityManager): string {
  return dialectOf(em).inProcess ? resolve(String(connection.config.get('dbName'))) : serverOf(connection);
}
