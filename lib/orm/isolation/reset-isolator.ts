import type { Transaction } from '@mikro-orm/core';
import { patch, restoreAll, type Restore } from '../../support/patch.js';
import type { EntityManager, EntityMetadata } from '../core.js';
import type { Database } from '../database.js';
import type { Isolator } from './isolator.js';
import { rebuildSchema } from './schema.js';
import {
  advanceSequences,
  emptyTables,
  restoreSnapshot,
  tablesOf,
  takeSnapshot,
  type Snapshot,
  type Table,
} from './tables.js';

/** Isolation with real commits: the tables are emptied or built again, and the rows that were held are put back. */
export class ResetIsolator implements Isolator {
  private readonly levels: (Snapshot | undefined)[] = [];
  private readonly em: EntityManager;
  private readonly tables: { kept: Table[]; others: Table[] };
  private readonly unfinished = new Set<Transaction>();
  private readonly restores: Restore[];

  constructor(
    private readonly database: Database,
    private readonly mode: 'delete' | 'schema' | 'migrate',
    kept: readonly EntityMetadata[],
  ) {
    this.em = database.utility;
    this.tables = tablesOf(this.em, kept);
    this.restores = this.watchTransactions();
  }

  begin(): Promise<void> {
    this.levels.push(undefined);
    return Promise.resolve();
  }

  async hold(): Promise<void> {
    this.levels[this.levels.length - 1] = await takeSnapshot(this.em, this.tables.others);
  }

  async end(): Promise<void> {
    const { em, tables, mode } = this;
    this.levels.pop();
    for (const transaction of this.unfinished)
      await em
        .getConnection('write')
        .rollback(transaction)
        .catch(() => undefined);

    const held = this.levels.findLast(Boolean);
    if (mode === 'delete') {
      await emptyTables(em, tables.others);
      return held && restoreSnapshot(em, held);
    }
    const rows = new Map([...(await takeSnapshot(em, tables.kept)), ...(held ?? [])]);
    await rebuildSchema(this.database.orm, mode);
    // Migrations may insert rows, which a snapshot has already.
    await emptyTables(em, [...rows.keys()]);
    await restoreSnapshot(em, rows);
    await advanceSequences(em, rows.keys());
  }

  release(): Promise<void> {
    this.levels.pop();
    return Promise.resolve();
  }

  /** A transaction that a test leaves open would hold its locks against the reset. */
  private watchTransactions(): Restore[] {
    const connection = this.em.getConnection('write');
    const { unfinished } = this;
    const finishing =
      (finish: typeof connection.commit): typeof connection.commit =>
      async (transaction, ...rest) => {
        await finish.call(connection, transaction, ...rest);
        unfinished.delete(transaction);
      };
    return [
      patch(connection, 'begin', begin => async options => {
        const transaction = (await begin.call(connection, options)) as object;
        if (!options?.ctx && !('savepointName' in transaction)) unfinished.add(transaction);
        return transaction;
      }),
      patch(connection, 'commit', finishing),
      patch(
        connection,
        'rollback',
        rollback =>
          (transaction, ...rest) => (unfinished.delete(transaction), rollback.call(connection, transaction, ...rest)),
      ),
    ];
  }

  close(): void {
    restoreAll(this.restores);
  }
}
