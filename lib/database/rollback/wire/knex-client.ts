/** Patches the class of a Knex dialect rather than one client, because Knex makes a new client for each transaction. */
import type { Writable } from 'node:stream';
import { promisify } from 'node:util';
import { patch, patchOnce, type Restore } from '../../../support/patch.js';
import { isList, type Data } from '../../../support/values.js';
import { routingOf, type ClientRouting, type SqlClient } from './client-routing.js';
import { outcomeOfPg, PgClient, type Callback } from './pg-client.js';
import { asSql, keyOf, type SqlConnection } from './sql-connection.js';
import { type AppConnection, type Outcome, type Route, isSendingOurselves } from './wire.js';
import { watchesOf } from './transaction-watches.js';

interface Query {
  readonly sql: string;
  readonly bindings?: readonly unknown[];
  readonly response?: unknown;
  readonly context?: { readonly lastID?: number; readonly changes?: number };
}

interface Client {
  readonly pool?: object;
  readonly dialect: string;
  readonly config: { readonly pool?: { readonly afterCreate?: (connection: unknown, done: Callback) => void } };
  setSchemaSearchPath?(connection: unknown): Promise<unknown>;
  acquireConnection: (this: Client) => Promise<unknown>;
  releaseConnection: (this: Client, connection: unknown) => Promise<unknown>;
  cancelQuery: (this: Client, connection: unknown) => Promise<unknown>;
  transaction: (this: Client, ...args: unknown[]) => KnexTransaction;
  _query: (this: Client, connection: unknown, query: Query) => Promise<Query>;
  _stream: (this: Client, connection: unknown, query: Query, stream: Writable, options: unknown) => Promise<unknown>;
}

interface KnexTransaction extends PromiseLike<unknown> {
  readonly transactor?: { rollback(): PromiseLike<unknown> };
  isCompleted(): boolean;
}

/** The object that Knex gets instead of a driver's connection. `sendingOn` is the real one while a statement runs. */
interface StandIn {
  readonly appConnection: AppConnection;
  sendingOn?: unknown;
}

const DRIVER_METHODS = ['query', 'execute', 'exec', 'run', 'all', 'get', 'each', 'prepare', 'beginTransaction'];

const standIns = new WeakSet<object>();
/** For each connection that was taken from another client's pool, the client that must release it. */
const poolOwners = new WeakMap<object, Client>();

export function clientOf(connection: SqlConnection): Client {
  return connection.getKnex().client as Client;
}

export async function queryOn(client: Client, connection: unknown, sql: string): Promise<Data[]> {
  return [...outcomeOf(client, await client._query(connection, { sql })).rows] as Data[];
}

export function patchKnexClients(connection: SqlConnection): Restore {
  const prototype = Object.getPrototypeOf(clientOf(connection)) as Client;
  return patchOnce(prototype, () => patchesOn(prototype));
}

function patchesOn(prototype: Client): Restore[] {
  type Act = (client: Client, standIn: StandIn, query: Query, stream: Writable) => unknown;
  const onStandIn = <K extends keyof Client>(key: K, act: Act): Restore =>
    patch(prototype, key, original => {
      return function (this: Client, ...args: [StandIn, Query, Writable]): unknown {
        return standIns.has(args[0])
          ? Promise.resolve(act(this, ...args))
          : Reflect.apply(original as never, this, args);
      } as Client[K];
    });
  return [
    patch(prototype, 'acquireConnection', routeAcquire),
    patch(prototype, 'releaseConnection', routeRelease),
    patch(prototype, 'transaction', trackTransaction),
    onStandIn('cancelQuery', (client, { sendingOn }) => sendingOn && client.cancelQuery(sendingOn)),
    onStandIn('_query', (client, standIn, query) =>
      // Knex treats a failed commit as the end of the transaction, but SQLite would keep it open for the next caller.
      client.dialect === 'sqlite3' && query.sql === 'COMMIT;'
        ? commitOrRollBack(client, standIn, query)
        : run(client, standIn, query),
    ),
    // Reads all rows at once, since an open cursor would block queries that the application sends while it iterates.
    onStandIn('_stream', async (client, standIn, query, stream) => {
      for (const row of outcomeOf(client, await run(client, standIn, query)).rows) stream.write(row);
      return stream.end();
    }),
  ];
}

function routeAcquire(acquire: Client['acquireConnection']): typeof acquire {
  return async function () {
    const describe = (): SqlClient => ({
      kind: Object.getPrototypeOf(this),
      query: async sql => {
        const connection = await acquire.call(this);
        return queryOn(this, connection, sql).finally(() => this.releaseConnection(connection));
      },
    });
    const asked = isSendingOurselves() ? undefined : routingOf(keyOf(this), describe);
    const routing = asked instanceof Promise ? await asked : asked;
    const route = routing?.interceptor.route();
    if (routing && route) return standInFor(this, routing, route);

    const poolOwner = routing?.poolOwner();
    if (!poolOwner) return acquire.call(this);
    const client = clientOf(asSql(poolOwner));
    const connection = (await acquire.call(client)) as object;
    poolOwners.set(connection, client);
    return connection;
  };
}

function routeRelease(release: Client['releaseConnection']): typeof release {
  return function (connection) {
    if (standIns.has(connection as object)) return Promise.resolve((connection as StandIn).appConnection.release());
    const poolOwner = poolOwners.get(connection as object);
    poolOwners.delete(connection as object);
    return release.call(poolOwner ?? this, connection);
  };
}

function trackTransaction(begin: Client['transaction']): typeof begin {
  return function (...args) {
    const transaction = begin.apply(this, args);
    const rollBack = async (): Promise<unknown> => transaction.isCompleted() || transaction.transactor?.rollback();
    // A client without a pool belongs to a transaction, so this one is nested and ends with the outer one.
    for (const rollbacks of this.pool ? watchesOf(keyOf(this)) : []) {
      const forget = (): boolean => rollbacks.delete(rollBack);
      rollbacks.add(rollBack);
      transaction.then(forget, forget);
    }
    return transaction;
  };
}

async function standInFor(client: Client, routing: ClientRouting, route: Route): Promise<StandIn> {
  const guest = routing.logIn ? keyOf(client) : undefined;
  const refusing = (method: string) => () => {
    throw route.refuse(`\`${method}\` of the driver's own connection would go past the test's transaction.`);
  };
  const standIn =
    client.dialect === 'postgresql'
      ? new PgClient(route, guest)
      : {
          appConnection: route.connect(guest),
          ...Object.fromEntries(DRIVER_METHODS.map(name => [name, refusing(name)])),
        };
  standIns.add(standIn);
  if (!guest || !standIn.appConnection.isNew) return standIn;

  try {
    await routing.logIn?.(route, sql => run(client, standIn, { sql }));
    await client.setSchemaSearchPath?.(standIn);
    // The host's `afterCreate` hook has already run on the pinned connection, so only a different hook is run.
    const [own, host] = [client, clientOf(asSql(routing.interceptor.connections[0]))].map(
      each => each.config.pool?.afterCreate,
    );
    if (own && String(own) !== String(host)) await promisify(own)(standIn);
    return standIn;
  } catch (error) {
    standIn.appConnection.release();
    throw error;
  }
}

function run(client: Client, standIn: StandIn, query: Query): Promise<Query> {
  const { dialect } = client;
  return standIn.appConnection.run<Query>({
    sql: query.sql,
    parameters: query.bindings,
    async send({ connection }, sql) {
      standIn.sendingOn = connection;
      try {
        return await client._query(connection, { ...query, sql });
      } finally {
        standIn.sendingOn = undefined;
      }
    },
    empty: () => ({
      ...query,
      context: {},
      response: dialect === 'postgresql' ? { rows: [] } : dialect === 'sqlite3' ? [] : [[], []],
    }),
    outcome: result => outcomeOf(client, result),
  });
}

async function commitOrRollBack(client: Client, standIn: StandIn, commit: Query): Promise<Query> {
  try {
    return await run(client, standIn, commit);
  } catch (error) {
    // If the rollback fails too, the commit's error is the useful one.
    await Promise.allSettled([run(client, standIn, { sql: 'rollback' })]);
    throw error;
  }
}

function outcomeOf({ dialect }: Client, { response, context }: Query): Outcome {
  if (dialect === 'postgresql') return outcomeOfPg(response);
  const result = dialect === 'sqlite3' ? response : (response as unknown[])[0];
  if (isList(result)) return { rows: result };
  const { insertId = context?.lastID, affectedRows = context?.changes } = (result ?? {}) as Partial<Outcome>;
  return { rows: [], insertId, affectedRows };
}
