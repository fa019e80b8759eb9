import type { Transaction } from '@mikro-orm/core';
import type { EntityManager } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';

/** Runs statements in one transaction. On SQLite and MySQL, foreign keys need not hold in between. */
export async function runTogether(em: EntityManager, statements: readonly string[]): Promise<void> {
  const { before, after } = dialectOf(em).schema.batch;
  const connection = em.getConnection('write');
  await connection.transactional(async (transaction: Transaction) => {
    const execute = async (batch: readonly string[]): Promise<void> => {
      for (const sql of batch) await connection.execute(sql, [], 'run', transaction);
    };
    await execute(before);
    await execute(statements).finally(() => execute(after));
  });
}
