/** Lets the patches on Knex and Kysely report open transactions, which neither library lists. */
import type { Restore } from '../../../support/patch.js';
import { interceptorOf } from './client-routing.js';
import { asSql, clientKeyOf, type SqlConnection } from './sql-connection.js';

/** For each open transaction, the function that rolls it back. */
export type Rollbacks = Set<() => Promise<unknown>>;

const watches = new Map<Rollbacks, SqlConnection>();

/** Collects the transactions of a connection, and those of guest ORMs on its database, in `rollbacks`. */
export function watchTransactions(connection: SqlConnection, rollbacks: Rollbacks): Restore {
  watches.set(rollbacks, connection);
  return () => void watches.delete(rollbacks);
}

/** The sets that collect the transactions of the SQL client with this key. */
export function watchesOf(key: object): Rollbacks[] {
  const host = interceptorOf(key)?.connections[0];
  const owns = (connection: SqlConnection): boolean =>
    (host && asSql(host)) === connection || (connection.connected && clientKeyOf(connection) === key);
  return [...watches].flatMap(([rollbacks, connection]) => (owns(connection) ? [rollbacks] : []));
}
