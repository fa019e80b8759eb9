import type { Connection, Transaction } from '@mikro-orm/core';
import { patch, type Restore } from '../../support/patch.js';
import { isVersion6, type EntityManager } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';
import { patchKnexClients } from '../rollback/wire/knex-client.js';
import { patchKyselyExecutors } from '../rollback/wire/kysely-executor.js';
import { asSql } from '../rollback/wire/sql-connection.js';
import { watches, type Rollbacks } from '../rollback/wire/transaction-watches.js';

/** Keeps a function in `rollbacks` for each transaction that is open. Gives what ends the tracking. */
export function trackTransactions(em: EntityManager, rollbacks: Rollbacks): Restore[] {
  const watch = dialectOf(em).rollback ? watchSqlClient : watchConnection;
  return watch(em.getConnection('write'), rollbacks);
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
