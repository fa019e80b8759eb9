import type { Transaction } from '@mikro-orm/core';
import { patch, restoreAll, type Restore } from '../../support/patch.js';
import { nameOf, type EntityManager, type EntityMetadata } from '../core.js';
import type { Database } from '../database.js';
import { stateOf } from '../entity-state.js';
import { keyCondition } from '../reading.js';
import type { Isolator } from './isolator.js';
import { rebuildSchema } from '../databases/schema.js';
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
  /** For a level that is held: its rows, and the entities that it added to kept tables. */
  private readonly levels: ({ rows: Snapshot; amongKept: readonly object[] } | undefined)[] = [];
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

  async hold(made: readonly object[]): Promise<void> {
    const { kept, others } = this.tables;
    const amongKept = made.filter(entity => kept.some(({ meta }) => meta.root === stateOf(entity).__meta.root));
    this.levels[this.levels.length - 1] = { rows: await takeSnapshot(this.em, others), amongKept };
  }

  async end(): Promise<void> {
    const level = this.levels.pop();
    await this.reset();
    // Left in place, the rows of a global story would clash with its next loading.
    for (const entity of level?.amongKept.toReversed() ?? [])
      await this.em.nativeDelete(nameOf(stateOf(entity).__meta), keyCondition(entity), { filters: false });
  }

  private async reset(): Promise<void> {
    const { em, tables, mode } = this;
    for (const transaction of this.unfinished)
      await em
        .getConnection('write')
        .rollback(transaction)
        .catch(() => undefined);

    const held = this.levels.findLast(Boolean)?.rows;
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
