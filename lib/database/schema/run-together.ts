import type { Transaction } from '@mikro-orm/core';
import type { EntityManager } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';

/** Runs statements in one transaction. On SQLite and MySQL, foreign keys need not hold in between. */
export async function runTogether(em: EntityManager, statements: readonly string[]): Promise<void> {
  const dialect = dialectOf(em);
  const connection = em.getConnection('write');
  await connection.transactional(async (transaction: Transaction) => {
    const run = (sql: string): Promise<unknown> => connection.execute(sql, [], 'run', transaction);
    if (dialect.name === 'sqlite') await run('pragma defer_foreign_keys = on');
    // Someone's open transaction, as in psql, would otherwise be waited for without end.
    if (dialect.name === 'postgresql') await run("set local lock_timeout = '10s'");
    if (dialect.name === 'mysql') {
      await run('set @mikro_factory_checks = @@foreign_key_checks, @mikro_factory_wait = @@lock_wait_timeout');
      await run('set foreign_key_checks = 0, lock_wait_timeout = 10');
    }
    try {
      for (const sql of statements) await run(sql);
    } finally {
      if (dialect.name === 'mysql')
        await run('set foreign_key_checks = @mikro_factory_checks, lock_wait_timeout = @mikro_factory_wait');
    }
  });
}
