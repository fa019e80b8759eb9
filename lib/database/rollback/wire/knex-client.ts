/** Patches the class of a Knex dialect rather than one client, because Knex makes a new client for each transaction. */
import type { Writable } from 'node:stream';
import { promisify } from 'node:util';
import { patch, type Restore } from '../../../support/patch.js';
import { isList, remember, type Data } from '../../../support/values.js';
import { memberOf, type Member, type SqlClient } from './client-routing.js';
import { isSendingOurselves } from './own-requests.js';
import { outcomeOfPg, PgClient, type Callback } from './pg-client.js';
import { asSql, type SqlConnection } from './sql-connection.js';
import { logIn, type Outcome, type Route, type AppConnection } from './wire.js';

interface Query {
  readonly sql: string;
  readonly bindings?: readonly unknown[];
  readonly response?: unknown;
  readonly context?: { readonly lastID?: number; readonly changes?: number };
}

export interface Client {
  readonly pool?: object;
  readonly dialect: string;
  readonly config: { readonly pool?: { readonly afterCreate?: (connection: unknown, done: Callback) => void } };
  setSchemaSearchPath?(connection: unknown): Promise<unknown>;
  acquireConnection: (this: Client) => Promise<unknown>;
  releaseConnection: (this: Client, connection: unknown) => Promise<unknown>;
  cancelQuery: (this: Client, connection: unknown) => Promise<unknown>;
  _query: (this: Client, connection: unknown, query: Query) => Promise<Query>;
  _stream: (this: Client, connection: unknown, query: Query, stream: Writable, options: unknown) => Promise<unknown>;
}

/** What Knex gets in place of a connection of the driver. */
interface StandIn {
  readonly session: AppConnection;
  sendingOn?: unknown;
}

const DRIVER_METHODS = ['query', 'execute', 'exec', 'run', 'all', 'get', 'each', 'prepare', 'beginTransaction'];

const standIns = new WeakSet<object>();
/** Who has lent each connection that is out. */
const lenders = new WeakMap<object, Client>();
/** The config of each pool's first client. A client that is derived from one may have a copy. */
const configs = new WeakMap<object, object>();

export function clientOf(connection: SqlConnection): Client {
  return connection.getKnex().client as Client;
}

export function keyOf({ pool, config }: Pick<Client, 'pool' | 'config'>): object {
  return pool ? remember(configs, pool, () => config) : config;
}

export async function queryOn(client: Client, connection: unknown, sql: string): Promise<Data[]> {
  return [...outcomeOf(client, await client._query(connection, { sql })).rows] as Data[];
}

export function tapClients(prototype: Client): Restore[] {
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
    patch(
      prototype,
      'acquireConnection',
      acquire =>
        async function () {
          const describe = (): SqlClient => ({
            key: keyOf(this),
            kind: Object.getPrototypeOf(this),
            query: async sql => {
              const connection = await acquire.call(this);
              return queryOn(this, connection, sql).finally(() => this.releaseConnection(connection));
            },
          });
          const asked = isSendingOurselves() ? undefined : memberOf(keyOf(this), describe);
          const member = asked instanceof Promise ? await asked : asked;
          const route = member?.junction.route();
          if (member && route) return standInFor(this, member, route);

          const lender = member?.lender();
          if (!lender) return acquire.call(this);
          const client = clientOf(asSql(lender));
          const connection = (await acquire.call(client)) as object;
          lenders.set(connection, client);
          return connection;
        },
    ),
    patch(
      prototype,
      'releaseConnection',
      release =>
        function (connection) {
          if (standIns.has(connection as object)) return Promise.resolve((connection as StandIn).session.release());
          const lender = lenders.get(connection as object);
          lenders.delete(connection as object);
          return release.call(lender ?? this, connection);
        },
    ),
    onStandIn('cancelQuery', (client, { sendingOn }) => sendingOn && client.cancelQuery(sendingOn)),
    onStandIn('_query', (client, standIn, query) =>
      // Knex takes a failed commit for the end of its transaction, which SQLite would keep open for the next user.
      client.dialect === 'sqlite3' && query.sql === 'COMMIT;'
        ? commitOrRollBack(client, standIn, query)
        : run(client, standIn, query),
    ),
    // A cursor would keep the one real connection from any query inside the application's loop.
    onStandIn('_stream', async (client, standIn, query, stream) => {
      for (const row of outcomeOf(client, await run(client, standIn, query)).rows) stream.write(row);
      return stream.end();
    }),
  ];
}

async function standInFor(client: Client, member: Member, route: Route): Promise<StandIn> {
  const guest = member.isGuest ? keyOf(client) : undefined;
  const refusing = (method: string) => () => {
    throw route.refuse(`\`${method}\` of the driver's own connection would go past the test's transaction.`);
  };
  const standIn =
    client.dialect === 'postgresql'
      ? new PgClient(route, guest)
      : { session: route.session(guest), ...Object.fromEntries(DRIVER_METHODS.map(name => [name, refusing(name)])) };
  standIns.add(standIn);
  if (!guest || !standIn.session.isNew) return standIn;

  try {
    await logIn(route, member.otherUser, sql => run(client, standIn, { sql }));
    await client.setSchemaSearchPath?.(standIn);
    // The pinned connection has been through the run's own hook.
    const [own, host] = [client, clientOf(asSql(member.junction.connections[0]))].map(
      each => each.config.pool?.afterCreate,
    );
    if (own && String(own) !== String(host)) await promisify(own)(standIn);
    return standIn;
  } catch (error) {
    standIn.session.release();
    throw error;
  }
}

function run(client: Client, standIn: StandIn, query: Query): Promise<Query> {
  const { dialect } = client;
  return standIn.session.run<Query>({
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
    // The commit's error says more than that there is nothing to roll back.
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
