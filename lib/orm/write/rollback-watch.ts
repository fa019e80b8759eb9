import { patch, restoreAll, type Restore } from '../../support/patch.js';
import { remember } from '../../support/values.js';
import type { EntityManager } from '../base/core.js';

const outerOf = new WeakMap<object, object>();
const undos = new WeakMap<object, (() => void)[]>();

/**
 * Tracks how the application's transactions nest. MikroORM's events do not say, and version 6 has none for savepoints.
 */
export function watchRollbacks(em: EntityManager): Restore {
  const connection = em.getConnection('write');
  const restores = [
    patch(connection, 'begin', begin => async options => {
      const transaction = (await begin.call(connection, options)) as object;
      const outer = options?.ctx as object | undefined;
      if (outer && outer !== transaction) outerOf.set(transaction, outer);
      return transaction;
    }),
    patch(connection, 'rollback', rollback => (transaction: object, ...rest: []) => {
      for (const undo of undos.get(transaction)?.splice(0) ?? []) undo();
      return rollback.call(connection, transaction, ...rest);
    }),
  ];
  return () => restoreAll(restores);
}

/** Calls `undo` when the transaction that `em` is in, or one around that, is rolled back. */
export function onRollback(em: EntityManager, undo: () => void): void {
  for (let each = em.getTransactionContext<object>(); each; each = outerOf.get(each))
    remember(undos, each, () => []).push(undo);
}
