import type { PinnedConnection, Savepoint } from '../pinned-connection.js';
import { differenceIn, type Recording } from './replay.js';
import type { VirtualTransaction } from '../virtual-session.js';

type Entry =
  | { readonly kind: 'savepoint' | 'rollback'; readonly savepoint: Savepoint }
  | ({ readonly kind: 'statement'; readonly owner: VirtualTransaction } & Recording);

/**
 * The statements that others ran while a transaction was open that has since committed. Replaying them needs a rollback
 * to that transaction's `savepoint`, so it waits until those rows are discarded anyway.
 */
interface PendingReplay {
  readonly savepoint: Savepoint;
  readonly entries: readonly Entry[];
}

/**
 * Records the statements and savepoints of overlapping transactions. On one connection they see each other's
 * uncommitted rows, and a rollback of one also undoes the others' statements. So the others' statements are replayed
 * without that transaction and must give the same results: at its rollback, or else at the end of the test.
 */
export class History {
  /** Transactions have overlapped. No savepoint is released then, since that would release those of the others too. */
  overlapped = false;
  private entries: Entry[] = [];
  private pendingReplays: PendingReplay[] = [];

  constructor(private readonly connection: PinnedConnection) {}

  savepoint(): Savepoint {
    const savepoint = this.connection.savepoint();
    this.entries.push({ kind: 'savepoint', savepoint });
    return savepoint;
  }

  record(owner: VirtualTransaction, recording: Recording): void {
    this.entries.push({ kind: 'statement', owner, ...recording });
  }

  /** Schedules the replay for a transaction that commits, or that its test leaves open. */
  checkLater(transaction: VirtualTransaction): void {
    const savepoint = transaction.savepoints[0]?.savepoint;
    if (!savepoint || !this.overlapped || !transaction.mayHaveWritten) return;
    const entries = this.othersSince(savepoint, transaction);
    if (entries.some(({ kind }) => kind === 'statement')) this.pendingReplays.push({ savepoint, entries });
  }

  /** Undoes what `transaction` did since `savepoint`, and replays what other transactions did in that time. */
  async rollBack(transaction: VirtualTransaction, savepoint: Savepoint): Promise<void> {
    const entries = this.overlapped ? this.othersSince(savepoint, transaction) : [];
    await this.runPendingReplays(savepoint.position);
    await this.connection.rollBackTo(savepoint);
    if (this.overlapped) this.entries.push({ kind: 'rollback', savepoint }, ...entries);
    else this.entries.length = this.indexOf(savepoint) + 1;
    await this.replay(entries, true);
  }

  /** Runs the replays for transactions that began after `position`. The caller must then roll back to that position. */
  async runPendingReplays(position: number): Promise<void> {
    const due = this.pendingReplays.filter(({ savepoint }) => savepoint.position > position);
    this.pendingReplays = this.pendingReplays.filter(pending => !due.includes(pending));
    for (const { savepoint, entries } of due.sort((a, b) => b.savepoint.position - a.savepoint.position)) {
      await this.connection.rollBackTo(savepoint);
      await this.replay(entries, false);
    }
  }

  /** Call it when no transaction is open. */
  clear(): void {
    this.entries = [];
    this.overlapped = false;
  }

  /** Call it when the real transaction ends, which destroys the savepoints that the replays need. */
  dropPendingReplays(): void {
    this.pendingReplays = [];
  }

  private indexOf(savepoint: Savepoint): number {
    return this.entries.findLastIndex(entry => entry.kind === 'savepoint' && entry.savepoint === savepoint);
  }

  private othersSince(savepoint: Savepoint, transaction: VirtualTransaction): Entry[] {
    return this.entries
      .slice(this.indexOf(savepoint) + 1)
      .filter(entry => entry.kind !== 'statement' || entry.owner !== transaction);
  }

  /** A different result fails the test, but is not thrown, since the application's rollback itself has succeeded. */
  private async replay(entries: readonly Entry[], kept: boolean): Promise<void> {
    for (const entry of entries) {
      if (entry.kind !== 'statement') {
        if (entry.kind === 'rollback') await this.connection.rollBackTo(entry.savepoint);
        else this.connection.renew(entry.savepoint);
        continue;
      }
      const difference = await differenceIn(entry, this.connection, kept);
      if (difference) {
        this.connection.refusals.refuse(
          `A statement ran while another transaction was open, and when it is run again without that one, it ${difference}. ` +
            `Either it used that transaction's uncommitted rows, or it has a value that changes each time: ${entry.script.excerpt}`,
        );
      }
    }
  }
}
