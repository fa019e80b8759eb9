import type { Connection, Transaction } from '@mikro-orm/core';
import { patch, restoreAll, type Restore } from '../../support/patch.js';
import { isVersion6, type EntityManager } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';
import { patchKnexClients } from '../rollback/wire/knex-client.js';
import { patchKyselyExecutors } from '../rollback/wire/kysely-executor.js';
import { asSql } from '../rollback/wire/sql-connection.js';
import { watches, type Rollbacks } from '../rollback/wire/transaction-watches.js';

/** Tracks open transactions, since one that a test leaves open would block the reset with its locks and connection. */
export class OpenTransactions {
  private readonly rollbacks: Rollbacks = new Set();
  readonly restore: Restore;

  constructor(em: EntityManager) {
    const watch = dialectOf(em).rollback ? watchSqlClient : watchConnection;
    const restores = watch(em.getConnection('write'), this.rollbacks);
    this.restore = () => restoreAll(restores);
  }

  /** In parallel, since one transaction may wait for another's lock. A rollback fails only on a lost connection. */
  async rollBack(): Promise<void> {
    const rollbacks = [...this.rollbacks];
    this.rollbacks.clear();
    await Promise.allSettled(rollbacks.map(rollBack => rollBack()));
  }
}

/** Sees the transactions of MikroORM, and those that the application begins on Knex or Kysely directly. */
function watchSqlClient(connection: Connection, rollbacks: Rollbacks): Restore[] {
  const patchClient = isVersion6() ? patchKnexClients : patchKyselyExecutors;
  watches.set(rollbacks, asSql(connection));
  return [patchClient(asSql(connection)), () => void watches.delete(rollbacks)];
}

/** For other drivers. Sees only the transactions that MikroORM begins. */
function watchConnection(connection: Connection, rollbacks: Rollbacks): Restore[] {
  const known = new WeakMap<object, () => Promise<void>>();
  const forget = (transaction: Transaction): void => {
    const rollBack = known.get(transaction as object);
    if (rollBack) rollbacks.delete(rollBack);
  };
  return [
    patch(connection, 'begin', begin => async options => {
      const transaction = (await begin.call(connection, options)) as object;
      if (options?.ctx || 'savepointName' in transaction) return transaction;
      const rollBack = (): Promise<void> => connection.rollback(transaction);
      known.set(transaction, rollBack);
      rollbacks.add(rollBack);
      return transaction;
    }),
    ...(['commit', 'rollback'] as const).map(method =>
      patch(connection, method, finish => async (transaction, ...rest) => {
        await finish.call(connection, transaction, ...rest);
        forget(transaction);
      }),
    ),
  ];
}
