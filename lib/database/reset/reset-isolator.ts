import { restoreAll, type Restore } from '../../support/patch.js';
import { nameOf, type EntityMetadata } from '../../orm/base/core.js';
import { rebuildSchema } from '../schema/schema.js';
import { stateOf, keyCondition } from '../../orm/base/entity-state.js';
import type { Isolator, IsolatedOrm } from '../isolator.js';
import type { Rollbacks } from '../rollback/wire/transaction-watches.js';
import { hideJournal } from './journal.js';
import { trackTransactions } from './open-transactions.js';
import { hasCatalog } from './reset-transaction.js';

/** Restores the rows to one state. `rebuild` recreates the schema first, and the rows of kept tables are put back. */
export type Reset = (rebuild?: () => Promise<void>) => Promise<void>;

/** Copies and restores the rows of one database. */
export interface Contents {
  /** Restores the baseline: the rows from when the isolation began. */
  readonly reset: Reset;
  /** Gives a function that restores the current rows. `addedToKept` says that a level made rows in kept tables. */
  hold(addedToKept: boolean): Promise<Reset>;
  /** Called before tests may commit. */
  enter?(): Promise<void>;
  /** Called when all that tests committed is gone. */
  leave?(): Promise<void>;
}

export interface ResetOptions {
  readonly mode: 'delete' | 'schema' | 'migrate';
  readonly kept: readonly EntityMetadata[];
  /** Mapped tables return to the rows that they had at the start. This is for a group with a mode of its own. */
  readonly asFound: boolean;
  /** The rows that mapped tables have at the start belong to the schema, as those that migrations insert do. */
  readonly seeded: boolean;
}

/** Isolation with real commits: the tables are emptied or built again, and the rows of shared data are put back. */
export class ResetIsolator implements Isolator {
  /** For each level with shared data: how to restore its rows, and the entities that it added to kept tables. */
  private readonly levels: ({ reset: Reset; amongKept: readonly object[] } | undefined)[] = [];
  /** A transaction that a test leaves open would block the reset with its locks and its connection. */
  private readonly rollbacks: Rollbacks = new Set();
  private readonly restores: Restore[];
  /** Whether rows of tests may be left, because the last reset failed. */
  private dirty = false;

  constructor(
    private readonly database: IsolatedOrm,
    private readonly contents: Contents,
    private readonly options: ResetOptions,
  ) {
    const em = database.utility;
    this.restores = [...trackTransactions(em, this.rollbacks), ...(hasCatalog(em) ? [hideJournal(em)] : [])];
  }

  async clean(prepared: boolean): Promise<void> {
    await (prepared && hasCatalog(this.database.utility) ? this.contents.reset() : this.reset());
  }

  async begin(): Promise<void> {
    if (this.dirty) await this.reset();
    if (this.levels.length === 0) await this.contents.enter?.();
    this.levels.push(undefined);
  }

  async hold(made: readonly object[]): Promise<void> {
    // The baseline already has the rows that the group found.
    if (this.options.asFound && this.levels.length === 1) return;
    const { kept } = this.options;
    const amongKept = made.filter(entity => kept.some(meta => meta.root === stateOf(entity).__meta.root));
    await this.settle();
    this.levels[this.levels.length - 1] = { reset: await this.contents.hold(amongKept.length > 0), amongKept };
  }

  /** In parallel, since one transaction may wait for another's lock. A rollback fails only on a lost connection. */
  async settle(): Promise<void> {
    const rollbacks = [...this.rollbacks];
    this.rollbacks.clear();
    await Promise.allSettled(rollbacks.map(rollBack => rollBack()));
  }

  async end(): Promise<void> {
    const amongKept = this.levels.pop()?.amongKept ?? [];
    await this.reset();
    // Left in place, the rows of a global story would clash with its next loading.
    for (const entity of amongKept.toReversed())
      await this.database.utility.nativeDelete(nameOf(stateOf(entity).__meta), keyCondition(entity), {
        filters: false,
      });
    // Those deletes may have fired triggers.
    if (amongKept.length > 0) await this.reset();
    await this.leave();
  }

  async release(): Promise<void> {
    this.levels.pop();
    await this.leave();
  }

  /** Takes the database back to the innermost level with shared data, or to the baseline. */
  private async reset(): Promise<void> {
    const { mode } = this.options;
    const { orm } = this.database;
    this.dirty = true;
    await this.settle();
    const reset = this.levels.findLast(Boolean)?.reset ?? this.contents.reset;
    await reset(mode === 'delete' ? undefined : () => rebuildSchema(orm, mode));
    this.dirty = false;
  }

  private async leave(): Promise<void> {
    if (this.levels.length === 0 && !this.dirty) await this.contents.leave?.();
  }

  close(): void {
    restoreAll(this.restores);
  }
}
