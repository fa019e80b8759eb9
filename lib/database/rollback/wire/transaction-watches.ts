/** Lets the patches on Knex and Kysely report open transactions, which neither library lists. */
import { interceptorOf } from './client-routing.js';
import { asSql, clientKeyOf, type SqlConnection } from './sql-connection.js';

/** For each open transaction, the function that rolls it back. */
export type Rollbacks = Set<() => Promise<unknown>>;

/** Each set collects the transactions of its connection, and those of guest ORMs on that database. */
export const watches = new Map<Rollbacks, SqlConnection>();

/** The sets that collect the transactions of the SQL client with this key. */
export function watchesOf(key: object): Rollbacks[] {
  const host = interceptorOf(key)?.connections[0];
  const owns = (connection: SqlConnection): boolean =>
    (host && asSql(host)) === connection || (connection.connected && clientKeyOf(connection) === key);
  return [...watches].flatMap(([rollbacks, connection]) => (owns(connection) ? [rollbacks] : []));
}
