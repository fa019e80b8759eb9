/**
 * MikroORM 6 sends everything through Knex. This patches the dialect's class rather than the client, because
 * Knex makes a new client from that class for each transaction.
 */
import { readFile } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { promisify } from 'node:util';

import { patch, patchOnce, restoreAll, type Restore } from '../../../support/patch.js';
import { isList, type Data } from '../../../support/values.js';
import { isSendingOurselves, sendOurselves } from './own-requests.js';
import { outcomeOfPg, PgClient, type Callback } from './pg-client.js';
import { dumpStatement, withSession } from './wire.js';
import type { Junction, Outcome, Pinned, Route, Session, Wire } from './wire.js';

interface Query {
  readonly sql: string;
  readonly bindings?: readonly unknown[];
  readonly response?: unknown;
  readonly context?: { readonly lastID?: number; readonly changes?: number };
}

interface Client {
  readonly pool?: object;
  readonly dialect: string;
  acquireConnection: (this: Client) => Promise<unknown>;
  releaseConnection: (this: Client, connection: unknown) => Promise<unknown>;
  cancelQuery: (this: Client, connection: unknown) => Promise<unknown>;
  _query: (this: Client, connection: unknown, query: Query) => Promise<Query>;
  _stream: (this: Client, connection: unknown, query: Query, stream: Writable, options: unknown) => Promise<unknown>;
}

/** What MikroORM's SQL connections have beyond their public type. */
interface SqlConnection {
  getKnex(): { readonly client: Client };
  createKnex: (this: SqlConnection) => void;
  loadFile: (this: SqlConnection, path: string) => Promise<unknown>;
}

/** What Knex gets in place of a connection of the driver. */
interface StandIn {
  readonly session: Session;
  sendingOn?: unknown;
}

const DRIVER_METHODS = ['query', 'execute', 'exec', 'run', 'all', 'get', 'each', 'prepare', 'beginTransaction'];

/** Whose each pool is. Clients derived from one share its pool, and a reconnect makes a new one. */
const owners = new WeakMap<object, Junction>();
const standIns = new WeakSet<object>();

export function tapKnex(junction: Junction): Wire {
  const connections = junction.connections as unknown as readonly [SqlConnection, ...SqlConnection[]];
  const [main] = connections;
  const prototype = Object.getPrototypeOf(main.getKnex().client) as Client;
  const claim = (connection: SqlConnection): unknown => owners.set(connection.getKnex().client.pool ?? {}, junction);
  connections.forEach(claim);
  const restores = [
    patchOnce(prototype, () => tapClients(prototype)),
    ...connections.map(connection =>
      patch(connection, 'createKnex', create => () => (create.call(connection), void claim(connection))),
    ),
    ...(main.getKnex().client.dialect === 'sqlite3' ? [tapLoadFile(main, junction)] : []),
  ];

  const pin = async (): Promise<Pinned> => {
    const { client } = main.getKnex();
    const connection = await sendOurselves(() => client.acquireConnection());
    return {
      connection,
      native: connection,
      query: async sql => [...outcomeOf(client, await client._query(connection, { sql })).rows] as Data[],
      release: () => void client.releaseConnection(connection),
    };
  };
  return { pin, isReachedDirectly: false, restore: () => restoreAll(restores) };
}

function tapClients(prototype: Client): Restore[] {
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
          const route = this.pool && !isSendingOurselves() ? owners.get(this.pool)?.route() : undefined;
          if (!route) return acquire.call(this);
          const standIn = standInFor(this, route);
          standIns.add(standIn);
          return standIn;
        },
    ),
    onStandIn('releaseConnection', (_, { session }) => session.release()),
    onStandIn('cancelQuery', (client, { sendingOn }) => sendingOn && client.cancelQuery(sendingOn)),
    onStandIn('_query', run),
    // A cursor would keep the one real connection from any query inside the application's loop.
    onStandIn('_stream', async (client, standIn, query, stream) => {
      for (const row of outcomeOf(client, await run(client, standIn, query)).rows) stream.write(row);
      return stream.end();
    }),
  ];
}

function standInFor({ dialect }: Client, route: Route): StandIn {
  const refusing = (method: string) => () => {
    throw route.refuse(`\`${method}\` of the driver's own connection would go past the test's transaction.`);
  };
  return dialect === 'postgresql'
    ? new PgClient(route)
    : { session: route.session(), ...Object.fromEntries(DRIVER_METHODS.map(name => [name, refusing(name)])) };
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

/** On SQLite, this is the one way to run a script, and it calls the driver itself. */
function tapLoadFile(connection: SqlConnection, junction: Junction): () => void {
  const send = ({ native }: Pinned, sql: string): Promise<unknown> => {
    const database = native as { exec(sql: string, done: Callback): void };
    return promisify(database.exec.bind(database))(sql);
  };
  return patch(connection, 'loadFile', loadFile => async path => {
    const route = junction.route();
    if (!route) return loadFile.call(connection, path);
    const dump = await readFile(path, 'utf8');
    await withSession(route, session => session.run(dumpStatement(dump, send)));
  });
}

function outcomeOf({ dialect }: Client, { response, context }: Query): Outcome {
  if (dialect === 'postgresql') return outcomeOfPg(response);
  const result = dialect === 'sqlite3' ? response : (response as unknown[])[0];
  if (isList(result)) return { rows: result };
  const { insertId = context?.lastID, affectedRows = context?.changes } = (result ?? {}) as Partial<Outcome>;
  return { rows: [], insertId, affectedRows };
}
