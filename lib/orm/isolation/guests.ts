/**
 * Lets every ORM of the process that is configured for a run's database take part in the run. MikroORM keeps no list of its
 * instances, so each client is asked where it is when it first wants a connection.
 */
import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Connection } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import { patch, restoreAll, type Restore } from '../../support/patch.js';
import { isVersion6, type EntityManager } from '../core.js';
import { askIdentity, type Identity } from '../databases/identity.js';
import { connectionsOf, dialectOf, isEmbeddedPostgres, query } from '../dialect.js';
import { invite, junctionOf, noteClient, type Member, type SqlClient } from './wire/members.js';
import { asSql, clientKeyOf, rememberClient, type SqlConnection } from './wire/sql-connection.js';
import type { Tap } from './wire/tap.js';

/** A database as the config names it, before a run has moved to its own. */
export interface Configured {
  readonly em: EntityManager;
  readonly dbName: string;
  readonly place: string;
}

/** Call it before the ORM is moved. */
export function configuredOf(em: EntityManager): Configured {
  const connections = connectionsOf(em).map(asSql);
  connections.forEach(rememberClient);
  return { em, dbName: em.config.get('dbName') ?? '', place: placeOf(connections[0] as SqlConnection, em) };
}

/** With `inMemory`, all databases in memory count as one. Returns the function that lets no more in. */
export async function welcomeGuests(configured: Configured, tap: Tap, inMemory: boolean): Promise<Restore> {
  const { em } = configured;
  const [host] = tap.connections;
  const here = await askIdentity(sql => query(em, sql), em);
  if (!here.name && !inMemory) return () => undefined;

  const isEmbedded = dialectOf(em) === 'sqlite' || isEmbeddedPostgres(em);
  const names = [here.name, isEmbedded ? here.name && realPathOf(configured.dbName) : configured.dbName];
  let welcome = true;
  const admit = async (client: SqlClient, connection: Connection | undefined): Promise<Member | undefined> => {
    if (client.kind !== kind || (connection && !isOfOrm(asSql(connection)))) return undefined;
    const there: Identity = await askIdentity(client.query, em);
    if (there.server !== here.server || !names.includes(there.name)) return undefined;
    const borrows = isEmbedded || there.name !== here.name;
    const otherUser = there.user === here.user ? undefined : there.user;
    const lender = (): Connection | undefined => {
      if (!borrows || !welcome) return undefined;
      if (otherUser) throw cannotLend(otherUser);
      return host;
    };
    return { junction: tap, connection, isGuest: true, otherUser, lender };
  };
  const { kind } = tap.wire;
  const restores = [
    invite(admit),
    () => void (welcome = false),
    ...watchConnections(configured, asSql(host), isEmbedded),
  ];
  return () => restoreAll(restores);
}

/** Patches the class of all SQL connections, to learn their clients and to send new ones to the run's own database. */
function watchConnections({ em, dbName, place }: Configured, host: SqlConnection, isEmbedded: boolean): Restore[] {
  const create = isVersion6() ? 'createKnexClient' : 'createKysely';
  const base = prototypeWith(host, create);
  const ownName = em.config.get('dbName');
  const redirect = (connection: SqlConnection): void => {
    const isSame = connection.config.get('dbName') === dbName || (isEmbedded && dbName !== ownName);
    if (connection === host || !isSame || !isOfOrm(connection) || placeOf(connection, em) !== place) return;
    if (!(connection instanceof host.constructor) )
      throw otherDriver(connection, host);
    if (ownName === dbName) return;
    connection.config.set('dbName', ownName);
    connection.options.dbName = ownName;
  };
  /** The methods that go past the client, to a pool or a database that must be the run's. */
  const direct = (
    ['getNativeClient', ...(isEmbedded ? ['executeDump', 'loadFile', 'callRoutine'] : [])] as 'loadFile'[]
  )
    .filter(method => method in host)
    .map(method =>
      patch(
        Object.getPrototypeOf(host) as SqlConnection,
        method,
        original =>
          async function (...args) {
            if (
              this === host ||
              !isOfOrm(this) ||
              junctionOf(clientKeyOf(await connected(this)))?.connections.includes(this as never)
            )
              return original.apply(this, args);
            await this.execute('select 1');
            const isGuest = junctionOf(clientKeyOf(this))?.connections[0] === (host as never);
            return isGuest ? host[method](...args) : original.apply(this, args);
          },
      ),
    );
  return [
    patch(
      base,
      create,
      original =>
        function (...args) {
          redirect(this);
          return original.apply(this, args);
        },
    ),
    isVersion6()
      ? patch(
          base,
          'getKnex',
          getKnex =>
            function () {
              const knex = getKnex.call(this);
              noteClient(knex.client.config, this as never);
              return knex;
            },
        )
      : patch(
          base,
          'getClient',
          getClient =>
            function () {
              const client = getClient.call(this);
              noteClient(client.getExecutor().adapter, this as never);
              return client;
            },
        ),
    patch(
      base,
      'ensureConnection',
      ensure =>
        function () {
          if (!this.connected) return ensure.call(this).then(() => rememberClient(this));
          rememberClient(this);
          return Promise.resolve();
        },
    ),
    ...direct,
  ];
}

async function connected(connection: SqlConnection): Promise<SqlConnection> {
  await connection.ensureConnection();
  return connection;
}

function prototypeWith(object: object, key: string): SqlConnection {
  const prototype = Object.getPrototypeOf(object) as object;
  return key in (Object.getPrototypeOf(prototype) as object)
    ? prototypeWith(prototype, key)
    : (prototype as SqlConnection);
}

/** Our own sessions, which hold locks and make copies, have an ORM's config but are not among its connections. */
function isOfOrm(connection: SqlConnection): boolean {
  const driver = connection.config.getDriver();
  return driver.getConnection('write') === connection || driver.replicas?.includes(connection) === true;
}

/** Where the config points. It only spares a guest a connection to the wrong database, and decides nothing. */
function placeOf(connection: SqlConnection, em: EntityManager): string {
  if (dialectOf(em) === 'sqlite' || isEmbeddedPostgres(em)) return resolve(String(connection.config.get('dbName')));
  const { host = '', port } = connection.getConnectionOptions();
  return `${host.replace(/^(127\.0\.0\.1|\[?::1]?)$/, 'localhost')} ${port}`;
}

function realPathOf(path: string): string {
  return realpathSync(path.replace(/^file:/, ''));
}

function cannotLend(user: string): Error {
  return errors.cannotIsolate(
    `An ORM that logs in as ${user} was connected before the run moved to a database of its own, and cannot follow it.`,
    undefined,
    'Start that ORM in a hook that comes after `useFactories()`, or set `databasePerWorker: false`.',
  );
}

function otherDriver(guest: object, host: object): Error {
  return errors.cannotIsolate(
    `An ORM reaches the run's database through a ${guest.constructor.name}, and the run through a ${host.constructor.name}.`,
    undefined,
    'Give both the same driver, so that they can share the test.',
  );
}
