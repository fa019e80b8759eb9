/**
 * MikroORM 7 sends everything through Kysely, whose driver and pool are private. The one open door is its query
 * executor, so this patches that class: clients that the application took earlier are covered too.
 */
import type { Connection } from '@mikro-orm/core';
import { patch, restoreAll } from '../../support/patch.js';
import type { Data } from '../../support/values.js';
import type { Intercept, Pinned, Session, Statement, Wire } from './wire.js';

interface Query {
  readonly sql: string;
}

interface Result {
  readonly rows: Data[];
  readonly insertId?: bigint;
  readonly numAffectedRows?: bigint;
}

interface DriverConnection {
  executeQuery(query: Query): Promise<Result>;
}

type Derive = (this: Executor, argument?: unknown) => Executor;

interface Executor extends Record<'withConnectionProvider' | (typeof WITH_PLUGINS)[number], Derive> {
  /** One per Kysely instance, and shared by all executors derived from it. */
  readonly adapter: object;
  provideConnection: (
    this: Executor,
    consumer: (connection: DriverConnection) => Promise<unknown>,
    options?: unknown,
  ) => Promise<unknown>;
}

const WITH_PLUGINS = ['withPlugin', 'withPlugins', 'withPluginAtFront', 'withoutPlugins'] as const;

/** Executors of a transaction, which already have their connection. */
const bound = new WeakSet<Executor>();

function executorOf(connection: Connection): Executor {
  return (connection as unknown as { getClient(): { getExecutor(): Executor } }).getClient().getExecutor();
}

export function tapKysely(connections: readonly [Connection, ...Connection[]], intercept: Intercept): Wire {
  const prototype = Object.getPrototypeOf(executorOf(connections[0])) as Executor;
  const { provideConnection } = prototype;
  // Asked each time, since a reconnect makes a new client.
  const isOurs = (executor: Executor): boolean =>
    connections.some(each => Reflect.get(each, 'connected') && executorOf(each).adapter === executor.adapter);
  const marking =
    (inherits: boolean) =>
    (derive: Derive): Derive =>
      function (argument) {
        const derived = derive.call(this, argument);
        if (!inherits || bound.has(this)) bound.add(derived);
        return derived;
      };

  const restores = [
    patch(prototype, 'withConnectionProvider', marking(false)),
    ...WITH_PLUGINS.map(method => patch(prototype, method, marking(true))),
    patch(
      prototype,
      'provideConnection',
      provide =>
        function (consumer, options) {
          const session = !bound.has(this) && isOurs(this) ? intercept() : undefined;
          return session ? consumer(standIn(session)) : provide.call(this, consumer, options);
        },
    ),
  ];

  const pin = async (): Promise<Pinned> => {
    await connections[0].ensureConnection();
    return new Promise((resolve, reject) => {
      const hold = (connection: DriverConnection): Promise<void> =>
        new Promise(release =>
          resolve({ connection, release, query: async sql => (await connection.executeQuery(raw(sql))).rows }),
        );
      provideConnection.call(executorOf(connections[0]), hold).catch(reject);
    });
  };
  return { pin, restore: () => restoreAll(restores) };
}

function raw(sql: string): Query {
  return { sql, parameters: [], query: { kind: 'RawNode' }, queryId: { queryId: 'isolation' } } as Query;
}

function standIn(session: Session): DriverConnection {
  const toStatement = (query: Query): Statement<Result> => ({
    sql: query.sql,
    send: connection => (connection as DriverConnection).executeQuery(query),
    empty: () => ({ rows: [] }),
    outcome: ({ rows, insertId, numAffectedRows }) => ({
      rows,
      insertId: Number(insertId ?? 0),
      affectedRows: Number(numAffectedRows ?? 0),
    }),
  });
  return {
    executeQuery: query => session.run(toStatement(query)),
    // A cursor would keep the one real connection from any query inside the application's loop.
    async *streamQuery(query: Query) {
      yield await session.run(toStatement(query));
    },
  } as DriverConnection;
}
