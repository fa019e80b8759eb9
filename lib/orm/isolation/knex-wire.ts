/**
 * MikroORM 6 sends everything through Knex. This patches the dialect's class rather than the client, because
 * Knex makes a new client from that class for each transaction.
 */
import type { Writable } from 'node:stream';
import type { Connection } from '@mikro-orm/core';
import { patch, restoreAll } from '../../support/patch.js';
import { isList, type Data } from '../../support/values.js';
import type { Intercept, Outcome, Pinned, Session, Wire } from './wire.js';

interface Query {
  readonly sql: string;
  readonly response?: unknown;
}

interface Client {
  readonly pool?: object;
  readonly dialect: string;
  acquireConnection: (this: Client) => Promise<unknown>;
  releaseConnection: (this: Client, connection: unknown) => Promise<unknown>;
  _query: (this: Client, connection: unknown, query: Query) => Promise<Query>;
  _stream: (this: Client, connection: unknown, query: Query, stream: Writable, options: unknown) => Promise<unknown>;
}

interface Knex {
  readonly client: Client;
  raw(sql: string): { connection(connection: unknown): Promise<unknown> };
}

class StandIn {
  constructor(readonly session: Session) {}
}

function knexOf(connection: Connection): Knex {
  return (connection as unknown as { getKnex(): Knex }).getKnex();
}

export function tapKnex(connections: readonly [Connection, ...Connection[]], intercept: Intercept): Wire {
  const prototype = Object.getPrototypeOf(knexOf(connections[0]).client) as Client;
  const { acquireConnection } = prototype;
  const isOurs = ({ pool }: Client): boolean =>
    pool !== undefined && connections.some(each => knexOf(each).client.pool === pool);

  const restores = [
    patch(
      prototype,
      'acquireConnection',
      acquire =>
        function () {
          const session = isOurs(this) ? intercept() : undefined;
          return session ? Promise.resolve(new StandIn(session)) : acquire.call(this);
        },
    ),
    patch(
      prototype,
      'releaseConnection',
      release =>
        function (connection) {
          return connection instanceof StandIn ? Promise.resolve() : release.call(this, connection);
        },
    ),
    patch(
      prototype,
      '_query',
      send =>
        function (connection, query) {
          if (!(connection instanceof StandIn)) return send.call(this, connection, query);
          return connection.session.run({
            sql: query.sql,
            send: real => send.call(this, real, { ...query }),
            empty: () => ({
              ...query,
              context: {},
              response: this.dialect === 'postgresql' ? { rows: [] } : this.dialect === 'sqlite3' ? [] : [[], []],
            }),
            outcome: ({ response }) => outcomeOf(this, response),
          });
        },
    ),
    // A cursor would keep the one real connection from any query inside the application's loop.
    patch(
      prototype,
      '_stream',
      openCursor =>
        async function (connection, query, stream, options) {
          if (!(connection instanceof StandIn)) return openCursor.call(this, connection, query, stream, options);
          for (const row of outcomeOf(this, (await this._query(connection, query)).response).rows) stream.write(row);
          return stream.end();
        },
    ),
  ];

  const pin = async (): Promise<Pinned> => {
    const knex = knexOf(connections[0]);
    const connection = await acquireConnection.call(knex.client);
    return {
      connection,
      query: async sql => [...outcomeOf(knex.client, await knex.raw(sql).connection(connection)).rows],
      release: () => void knex.client.releaseConnection(connection),
    };
  };
  return { pin, restore: () => restoreAll(restores) };
}

function outcomeOf({ dialect }: Client, response: unknown): Outcome {
  if (dialect === 'postgresql') return { rows: (response as { rows?: Data[] }).rows ?? [] };
  const result = dialect === 'sqlite3' ? response : (response as unknown[])[0];
  return isList(result) ? { rows: result as Data[] } : { ...(result as object), rows: [] };
}
