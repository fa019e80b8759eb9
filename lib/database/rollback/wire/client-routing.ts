/**
 * Finds the interceptor, if any, for each Knex or Kysely client of the process. A client is identified by a key, an
 * object that it shares with the clients derived from it.
 */
import type { Connection } from '@mikro-orm/core';
import type { Restore } from '../../../support/patch.js';
import type { Interceptor } from './interceptor.js';
import type { Route } from './wire.js';
import type { Query } from '../../../sql/query.js';

/** A Kysely or Knex instance. */
export interface SqlClient {
  /** A value that is the same for all clients of one driver. */
  readonly kind: unknown;
  /** Sends a statement through the client's own pool, without interception. */
  readonly query: Query;
}

/** Makes a new session act as the database user of a guest ORM. */
export type LogIn = (route: Route, send: (sql: string) => Promise<unknown>) => Promise<void>;

export interface ClientRouting {
  readonly interceptor: Interceptor;
  /** The MikroORM connection that owns the client, if it is known. */
  readonly connection?: Connection;
  /** Present only for a client of a guest ORM. */
  readonly logIn?: LogIn;
  /** The connection whose pool to use instead, if the client's own is closed or leads to another database. */
  poolOwner(): Connection | undefined;
}

/** Gives the routing for an unknown client if it uses a run's database, which makes it a guest of that run. */
export type GuestMatcher = (client: SqlClient, connection?: Connection) => Promise<ClientRouting | undefined>;

type Answer = Promise<ClientRouting | undefined> | ClientRouting | undefined;

export const interceptors = new WeakMap<Connection, Interceptor>();
const connections = new WeakMap<object, Connection>();
const newestClients = new WeakMap<Connection, object>();
const matchers = new Set<GuestMatcher>();
const answers = new WeakMap<object, { readonly round: number; routing: Answer }>();
let round = 0;

/** Records which connection owns a client. A connection creates a new client each time it connects. */
export function noteClient(key: object, connection: Connection): void {
  connections.set(key, connection);
  newestClients.set(connection, key);
}

export function addGuestMatcher(matcher: GuestMatcher): Restore {
  round++;
  matchers.add(matcher);
  return () => void matchers.delete(matcher);
}

/** An unknown client is matched once per run. A guest keeps its routing, so that its late work is still refused. */
export function routingOf(key: object, describe: () => SqlClient): Answer {
  const connection = connections.get(key);
  const interceptor = connection && interceptors.get(connection);
  if (interceptor)
    return {
      interceptor,
      connection,
      poolOwner: () => (newestClients.get(connection) === key ? undefined : connection),
    };

  const known = answers.get(key);
  if (matchers.size === 0 || known?.round === round) return known?.routing;
  const answer: NonNullable<typeof known> = { round, routing: ask(describe(), connection) };
  answers.set(key, answer);
  (answer.routing as Promise<ClientRouting | undefined>).then(
    routing => (answer.routing = routing),
    // The caller gets the error, and the next one asks again.
    () => answers.delete(key),
  );
  return answer.routing;
}

/** Like `routingOf`, but only for a client that is already known, so it sends no query. */
export function interceptorOf(key: object): Interceptor | undefined {
  const connection = connections.get(key);
  const guest = answers.get(key)?.routing;
  return (connection && interceptors.get(connection)) ?? (guest instanceof Promise ? undefined : guest?.interceptor);
}

async function ask(client: SqlClient, connection: Connection | undefined): Promise<ClientRouting | undefined> {
  for (const matcher of matchers) {
    const routing = await matcher(client, connection);
    if (routing) return routing;
  }
  return undefined;
}
