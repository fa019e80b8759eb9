import { AsyncLocalStorage } from 'node:async_hooks';
import type { Connection } from '@mikro-orm/core';
import { setTimeout } from '../../../support/clock.js';
import { patch, type Restore } from '../../../support/patch.js';
import { Mutex } from '../../../support/mutex.js';
import { neverWaits } from '../../../sql/locks.js';
import type { Script } from '../../../sql/script.js';
import type { PinnedConnection } from '../pinned-connection.js';
import type { History } from './history.js';
import { isLockedOut } from './locks.js';
import type { SessionPool, VirtualTransaction } from '../virtual-session.js';
import { testEndedError } from '../refusals.js';

const LOCKED =
  "This statement needs a lock that another connection holds, and a test's one connection cannot show who would wait:";
/** Waits are counted in ticks of a timer, so that a blocked event loop adds only one. */
const TICK_MS = 100;
/** How long an idle transaction keeps unrelated work waiting, and how long a statement waits for a lock. */
const WAIT_TICKS = 10;
/** How long a transaction that keeps sending statements keeps others waiting. */
const BUSY_TICKS = 30;

/** Set for the work that a transaction's callback starts, which that transaction is likely to await. */
const startedInTransaction = new AsyncLocalStorage<{ open: boolean }>();

/** Both `em.transactional` and a flush run their work through the connection's `transactional`. */
export function markCallbacks(connection: Connection): Restore {
  return patch(connection, 'transactional', transactional => (work, options) => {
    const mark = { open: true };
    const marked: typeof work = transaction => startedInTransaction.run(mark, work, transaction);
    return transactional.call(connection, marked, options).finally(() => (mark.open = false)) as never;
  });
}

/** Runs the application's transactions one after another, but lets them overlap when waiting would deadlock. */
export class Scheduler {
  /** Oldest first. */
  readonly open = new Set<VirtualTransaction>();
  /** True while no level is open. Statements are then refused. */
  closed = true;
  /** Counts the calls of `interrupt`. A statement that was waiting during one is refused. */
  generation = 0;
  /** A transaction of the application has waited for its turn, or kept a statement waiting. */
  tookTurns = false;
  /** Held while the pinned connection is in use. */
  readonly mutex = new Mutex();
  /** Unrelated work has waited in vain in this test, so it does not wait that long again. */
  private waitedInVain = false;
  private readonly waiters: { readonly isAwaited: boolean; readonly resolve: () => void }[] = [];
  private timer: NodeJS.Timeout | undefined;
  private ticks = 0;

  constructor(
    private readonly history: History,
    private readonly pool: SessionPool,
    private readonly connection: PinnedConnection,
  ) {}

  /** Abandons the application's open transactions and waiting statements, then runs `work` alone. */
  interrupt(work: () => Promise<void>): Promise<void> {
    this.generation++;
    const abandoned = [...this.open];
    this.open.clear();
    this.waitedInVain = false;
    this.wake();
    return this.mutex.run(() => {
      for (const transaction of abandoned) this.history.checkLater(transaction);
      this.history.clear();
      return work();
    });
  }

  /** Runs `work` when it is the transaction's turn. Pass the `script` that it sends, if that may need a lock. */
  async inTurn<T>(transaction: VirtualTransaction, script: Script | undefined, work: () => Promise<T> | T): Promise<T> {
    const { open, generation } = this;
    const lockedOut = (): boolean => script !== undefined && isLockedOut(script, transaction, this.pool);
    [transaction.busy, transaction.stalled] = [true, false];
    let release: (() => void) | undefined;
    let giveUpAt = Infinity;
    try {
      while (generation === this.generation && (this.mustWait(transaction) || lockedOut())) {
        for (const other of open) if (other.explicit && other !== transaction) transaction.rivals.add(other);
        this.tookTurns ||= transaction.explicit || transaction.rivals.size > 0;
        if (script && lockedOut() && (neverWaits(script) || this.ticks >= giveUpAt))
          throw this.connection.refusals.refuse(`${LOCKED} ${script.excerpt}`);
        if (giveUpAt === Infinity && !this.mustWait(transaction)) {
          // It waits for a lock, whose holder must be able to go on.
          [transaction.stalled, giveUpAt] = [true, this.ticks + WAIT_TICKS];
          this.wake();
        }
        await this.changed();
      }
      transaction.stalled = false;
      if (generation !== this.generation) throw testEndedError();
      open.add(transaction);
      release = await this.mutex.acquire();
      if (!open.has(transaction)) throw testEndedError();
      this.history.overlapped ||= open.size > 1;
      return await work();
    } finally {
      // A tick that is under way does not count as an idle one.
      [transaction.busy, transaction.idleTicks] = [false, this.timer ? -1 : 0];
      const flushing = release && !this.closed && this.connection.flushIfExposed();
      await (flushing ? flushing.finally(release) : release?.());
    }
  }

  close(transaction: VirtualTransaction): void {
    this.open.delete(transaction);
    this.wake();
  }

  /** A new transaction waits for all open ones, and an open one for later ones. Stalled ones do not count. */
  private mustWait(holder: VirtualTransaction): boolean {
    let isAhead = !this.open.has(holder);
    for (const other of this.open) {
      if (isAhead && !other.stalled) return true;
      isAhead ||= other === holder;
    }
    return false;
  }

  /** Resolves when the answer of `mustWait` may have changed. */
  private changed(): Promise<void> {
    this.timer ??= setTimeout(() => this.tick(), TICK_MS);
    const isAwaited = startedInTransaction.getStore()?.open === true;
    return new Promise(resolve => this.waiters.push({ isAwaited, resolve }));
  }

  private tick(): void {
    this.timer = undefined;
    if (this.waiters.length === 0) return;
    this.ticks++;
    const limit = this.waitedInVain || this.waiters.some(({ isAwaited }) => isAwaited) ? 1 : WAIT_TICKS;
    for (const holder of this.open) {
      holder.idleTicks = holder.busy ? 0 : holder.idleTicks + 1;
      holder.stalled ||= (holder.explicit && ++holder.ticks >= BUSY_TICKS) || holder.idleTicks >= limit;
      this.waitedInVain ||= holder.idleTicks >= WAIT_TICKS;
    }
    this.wake();
  }

  private wake(): void {
    for (const { resolve } of this.waiters.splice(0)) resolve();
  }
}
