import { patch, restoreAll, type Restore } from '../../support/patch.js';
import type { EntityManager } from '../base/core.js';
import { connectionsOf } from '../base/connections.js';
import { dialectOf } from '../../database/dialects/index.js';

/** The patches on the connections of each driver. */
const routed = new Map<object, Restore[]>();

/**
 * Runs a driver's statements in the transaction of the save that is in progress in their async context. Otherwise a
 * hook's query would miss the new rows, or on SQLite wait for the connection for ever.
 * `choose` is given the transaction that a statement names, if any, and returns the one to run it in.
 */
export function startRouting(em: EntityManager, choose: (driver: object, given: unknown) => unknown): void {
  const driver = em.getDriver();
  if (routed.has(driver) || dialectOf(em).features.storesDocuments) return;
  const restores = connectionsOf(em).flatMap(connection => [
    patch(connection, 'execute', execute => (sql, params, method, given, ...rest: []) => {
      return execute.call(connection, sql, params, method, choose(driver, given), ...rest) as never;
    }),
    patch(connection, 'begin', begin => options => {
      return begin.call(connection, { ...options, ctx: choose(driver, options?.ctx) });
    }),
  ]);
  routed.set(driver, restores);
}

export function stopRouting(): void {
  for (const restores of routed.values()) restoreAll(restores);
  routed.clear();
}
