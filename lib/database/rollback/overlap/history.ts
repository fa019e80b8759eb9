import type { PinnedConnection, Savepoint } from '../pinned-connection.js';
import type { Recording, Replayer } from './replay.js';
import type { VirtualTransaction } from '../virtual-session.js';
import type { Verdict } from '../refusals.js';

type Entry =
  | { readonly kind: 'savepoint' | 'rollback'; readonly savepoint: Savepoint }
  | ({ readonly kind: 'statement'; readonly owner: VirtualTransaction } & Recording);

/** What others did while a transaction was open that was not rolled back. It can be checked only by undoing that one. */
interface PendingReplay {
  readonly savepoint: Savepoint;
  readonly entries: readonly Entry[];
}

/**
 * What happened on the one connection while transactions were open. Their statements saw each other's rows, and a
 * rollback of one undoes what the others did meanwhile. So those statements are run again without it, and must come out
 * the same: at its rollback, or, if it commits, just before the test's own.
 */
export class History {
  /** Statements of several transactions are mixed, so each savepoint may still be needed. */
  overlapped = false;
  private entries: Entry[] = [];
  private doubts: PendingReplay[] = [];

  constructor(
    private readonly connection: PinnedConnection,
    private readonly replayer: Replayer,
    private readonly verdict: Verdict,
  ) {}

  savepoint(): Savepoint {
    const savepoint = this.connection.savepoint();
    this.entries.push({ kind: 'savepoint', savepoint });
    return savepoint;
  }

  record(owner: VirtualTransaction, recording: Recording): void {
    this.entries.push({ kind: 'statement', owner, ...recording });
  }

  /** For a transaction that commits, or that its test leaves open. */
  checkLater(transaction: VirtualTransaction): void {
    const savepoint = transaction.marks[0]?.savepoint;
    if (!savepoint || !this.overlapped || !transaction.mayHaveWritten) return;
    const entries = this.othersSince(savepoint, transaction);
    if (entries.some(({ kind }) => kind === 'statement')) this.doubts.push({ savepoint, entries });
  }

  /** Takes back what `transaction` did since `savepoint`, and keeps what others did. */
  async rollBack(transaction: VirtualTransaction, savepoint: Savepoint): Promise<void> {
    const entries = this.overlapped ? this.othersSince(savepoint, transaction) : [];
    await this.settleDoubts(savepoint.position);
    await this.connection.rollBackTo(savepoint);
    if (this.overlapped) this.entries.push({ kind: 'rollback', savepoint }, ...entries);
    else this.entries.length = this.indexOf(savepoint) + 1;
    await this.replay(entries, true);
  }

  /** Checks the transactions that began after `position`. The caller must roll back that far afterwards. */
  async settleDoubts(position: number): Promise<void> {
    const due = this.doubts.filter(({ savepoint }) => savepoint.position > position);
    this.doubts = this.doubts.filter(doubt => !due.includes(doubt));
    for (const { savepoint, entries } of due.sort((a, b) => b.savepoint.position - a.savepoint.position)) {
      await this.connection.rollBackTo(savepoint);
      await this.replay(entries, false);
    }
  }

  /** For when no transaction is open. */
  clear(): void {
    this.entries = [];
    this.overlapped = false;
  }

  /** For when the savepoints are gone. */
  dropDoubts(): void {
    this.doubts = [];
  }

  private indexOf(savepoint: Savepoint): number {
    return this.entries.findLastIndex(entry => entry.kind === 'savepoint' && entry.savepoint === savepoint);
  }

  private othersSince(savepoint: Savepoint, transaction: VirtualTransaction): Entry[] {
    return this.entries
      .slice(this.indexOf(savepoint) + 1)
      .filter(entry => entry.kind !== 'statement' || entry.owner !== transaction);
  }

  /** A difference fails the test. It is not thrown, since the rollback that the application asked for has happened. */
  private async replay(entries: readonly Entry[], kept: boolean): Promise<void> {
    for (const entry of entries) {
      if (entry.kind !== 'statement') {
        if (entry.kind === 'rollback') await this.connection.rollBackTo(entry.savepoint);
        else this.connection.renew(entry.savepoint);
        continue;
      }
      const difference = await this.replayer.differenceIn(entry, kept);
      if (difference) {
        this.verdict.refuse(
          `A statement ran while another transaction was open, and when it is run again without that one, it ${difference}. ` +
            `Either it used that transaction's uncommitted rows, or it has a value that changes each time: ${entry.script.excerpt}`,
        );
      }
    }
  }
}
