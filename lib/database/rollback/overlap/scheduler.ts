import { AsyncLocalStorage } from 'node:async_hooks';
import { isMainThread } from 'node:worker_threads';
import type { Connection } from '@mikro-orm/core';
import { nextTurn, setTimeout } from '../../../support/clock.js';
import { patch, patchOnce, type Restore } from '../../../support/patch.js';
import { Mutex } from '../../../support/mutex.js';
import { neverWaits, skipsLocked } from '../../../sql/locks.js';
import type { Script } from '../../../sql/script.js';
import type { PinnedConnection } from '../pinned-connection.js';
import type { History } from './history.js';
import { isLockedOut, mayUseRowsOf } from './locks.js';
import type { SessionPool, VirtualTransaction } from '../virtual-session.js';
import { testEndedError } from '../refusals.js';

const LOCKED =
  "This statement may need a lock that a concurrent connection has taken, and a test's one connection cannot tell:";
/** Waits are counted in ticks of a timer, so that a blocked event loop adds only one. */
const TICK_MS = 100;
/** How long an idle transaction keeps unrelated work waiting, and how long a statement waits for a lock. */
const WAIT_TICKS = 10;
/** How long an idle transaction delays a statement that may use its rows. It is under mocha's default timeout. */
const ROWS_TICKS = 15;
/** How long a transaction keeps others waiting if it sends statements or computes. */
const BUSY_TICKS = 30;
/** How long a single statement keeps others waiting. They cannot be let in beside it, so they are then refused. */
const STATEMENT_TICKS = 40;

/** Set for the work that a transaction's callback starts, which that transaction is likely to await. */
const startedInTransaction = new AsyncLocalStorage<{ open: boolean }>();

/** Both `em.transactional` and a flush call `transactional`. Patching the class covers the connections of guests too. */
export function markCallbacks(connection: Connection): Restore {
  const prototype = Object.getPrototypeOf(connection) as Connection;
  const marking = (transactional: Connection['transactional']): typeof transactional =>
    function (this: Connection, work, options) {
      const mark = { open: true };
      const marked: typeof work = transaction => startedInTransaction.run(mark, work, transaction);
      return transactional.call(this, marked, options).finally(() => (mark.open = false)) as never;
    };
  return patchOnce(prototype, () => [patch(prototype, 'transactional', marking)]);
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
  /** The longest wait that was in vain in this test, as `WAIT_TICKS` or `BUSY_TICKS`. Work does not wait that long again. */
  private waitedInVain = 0;
  private running: { readonly transaction: VirtualTransaction; readonly script?: Script; ticks: number } | undefined;
  /** A statement has ended during the current tick. */
  private hasSent = false;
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
    this.waitedInVain = 0;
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
    const inCallback = startedInTransaction.getStore()?.open === true;
    const lockedOut = (): boolean => script !== undefined && isLockedOut(script, transaction, this.pool);
    const isEarly = (): boolean => script !== undefined && this.mayUseOpenRows(script, transaction);
    [transaction.busy, transaction.stalled] = [true, false];
    transaction.isAwaited ??= inCallback;
    transaction.hasCallback ||= inCallback;
    let release: (() => void) | undefined;
    let giveUpAt = Infinity;
    try {
      while (generation === this.generation && (this.mustWait(transaction) || lockedOut() || isEarly())) {
        for (const other of open) if (other.explicit && other !== transaction) transaction.rivals.add(other);
        this.tookTurns ||= transaction.explicit || transaction.rivals.size > 0;
        if (script && (neverWaits(script) || (this.ticks >= giveUpAt && !isEarly())) && lockedOut())
          throw this.connection.refusals.refuse(`${LOCKED} ${script.excerpt}`);
        this.refuseIfStarved(script);
        if (giveUpAt === Infinity && !this.mustWait(transaction)) {
          // It waits for a lock or for rows, whose holder must be able to go on.
          [transaction.stalled, giveUpAt] = [true, this.ticks + WAIT_TICKS];
          this.wake();
        }
        await this.changed(inCallback);
      }
      transaction.stalled = false;
      if (generation !== this.generation) throw testEndedError();
      open.add(transaction);
      this.running = { transaction, script, ticks: 0 };
      release = await this.mutex.acquire();
      if (!open.has(transaction)) throw testEndedError();
      this.history.overlapped ||= open.size > 1;
      return await work();
    } finally {
      if (this.running?.transaction === transaction) this.running = undefined;
      // A tick that is under way does not count as an idle one.
      [transaction.busy, transaction.idleTicks, this.hasSent] = [false, this.timer ? -1 : 0, true];
      transaction.stalled ||= transaction.ticks >= BUSY_TICKS;
      if (open.size > 1 || transaction.stalled) this.wake();
      const flushing = release && !this.closed && this.connection.flushIfExposed();
      await (flushing ? flushing.finally(release) : release?.());
    }
  }

  /** Call it after a statement has run. `skip locked` is exact if none of its rows was locked by another transaction. */
  ensureNothingSkipped(script: Script, transaction: VirtualTransaction): void {
    if (skipsLocked(script) && isLockedOut(script, transaction, this.pool, transaction.locks.at(-1)?.keys))
      throw this.connection.refusals.refuse(`${LOCKED} ${script.excerpt}`);
  }

  /** Runs `work` between two statements, but not if the second asks about the first, as MySQL's `row_count()` does. */
  readonly between = (work: () => Promise<void>): Promise<void> =>
    this.mutex.run(async () => {
      await nextTurn();
      if (!/row_count|found_rows|warning|error_count|errors/i.test(this.running?.script?.sql ?? '')) await work();
    });

  close(transaction: VirtualTransaction): void {
    this.open.delete(transaction);
    this.wake();
  }

  /** A new transaction waits for all open ones, and an open one for later ones. Stalled ones do not count. */
  private mustWait(holder: VirtualTransaction): boolean {
    let isAhead = !this.open.has(holder);
    for (const other of this.open) {
      if ((isAhead && !other.stalled) || other === this.running?.transaction) return true;
      isAhead ||= other === holder;
    }
    return false;
  }

  /** Using another transaction's uncommitted rows fails the test, so a statement that may do so waits longer. */
  private mayUseOpenRows(script: Script, transaction: VirtualTransaction): boolean {
    if (transaction.isAwaited || this.waitedInVain === BUSY_TICKS) return false;
    const canEnd = (other: VirtualTransaction): boolean => other.hasCallback && !(other.busy && other.stalled);
    return [...this.open].some(other => other !== transaction && canEnd(other) && mayUseRowsOf(script, other));
  }

  private refuseIfStarved(waiting: Script | undefined): void {
    if (!this.running || this.running.ticks < STATEMENT_TICKS) return;
    const [first, second] = [this.running.script, waiting].map(each => each?.excerpt ?? 'a begin, commit or rollback');
    throw this.connection.refusals.refuse(
      `One statement has kept the test's one connection for four seconds: ${first}\n  This was waiting for it: ${second}`,
    );
  }

  /** Resolves when the answer of `mustWait` may have changed. */
  private changed(isAwaited: boolean): Promise<void> {
    if (!this.timer) {
      const cpu = process.cpuUsage();
      this.hasSent = false;
      this.timer = setTimeout(() => this.tick(process.cpuUsage(cpu)), TICK_MS);
    }
    return new Promise(resolve => this.waiters.push({ isAwaited, resolve }));
  }

  private tick({ user, system }: NodeJS.CpuUsage): void {
    this.timer = undefined;
    if (this.waiters.length === 0) return;
    // Computing, such as hashing a password, is counted in CPU time, which the machine's load does not change. In a
    // worker thread, that time would include the tests of other threads.
    const share = (user + system) / 1000 / TICK_MS;
    const computes = isMainThread && !this.hasSent && share > 0.1;
    const elapsed = computes ? Math.min(Math.max(share, 0.3), 1) : 1;
    const idle = computes ? (elapsed * WAIT_TICKS) / BUSY_TICKS : 1;
    this.ticks += idle;
    if (this.running) this.running.ticks++;
    const limit = this.waitedInVain || this.waiters.some(({ isAwaited }) => isAwaited) ? 1 : WAIT_TICKS;
    for (const holder of this.open) {
      if (holder.explicit && (!holder.busy || holder === this.running?.transaction)) holder.ticks += elapsed;
      holder.idleTicks = holder.busy || holder.idleTicks < 0 ? 0 : holder.idleTicks + idle;
      holder.stalled ||= !holder.busy && (holder.ticks >= BUSY_TICKS || holder.idleTicks >= limit);
      if (holder.ticks >= BUSY_TICKS || holder.idleTicks >= ROWS_TICKS) this.waitedInVain = BUSY_TICKS;
      else if (holder.idleTicks >= WAIT_TICKS) this.waitedInVain ||= WAIT_TICKS;
    }
    this.wake();
  }

  private wake(): void {
    for (const { resolve } of this.waiters.splice(0)) resolve();
  }
}
