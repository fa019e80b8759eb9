import { AsyncLocalStorage } from 'node:async_hooks';
import type { Connection } from '@mikro-orm/core';
import { nextTurn, setTimeout } from '../../../support/clock.js';
import { patch, patchOnce, type Restore } from '../../../support/patch.js';
import { Mutex } from '../../../support/mutex.js';
import { neverWaits } from '../../../sql/locks.js';
import type { Script } from '../../../sql/script.js';
import type { PinnedConnection } from '../pinned-connection.js';
import type { History } from './history.js';
import type { LockTracker } from './locks.js';
import { LIMITS, TICK_MS, weightOfTick } from './ticks.js';
import type { VirtualTransaction } from '../virtual-session.js';
import { testEndedError } from '../refusals.js';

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

/** A statement that asks for its turn. A `begin`, `commit` or `rollback` has no `script`. */
interface Request {
  readonly transaction: VirtualTransaction;
  readonly script: Script | undefined;
  readonly inCallback: boolean;
  /** The value of `idleClock` at which it stops waiting for a lock. */
  lockDeadline?: number;
}

/**
 * Runs the application's transactions one after another, but lets them overlap when waiting could deadlock.
 *
 * 1. A new transaction waits for all open ones, and an open one for those that were let in after it.
 * 2. An open transaction may itself await the waiting work. So after one of the `LIMITS` it yields: rule 1 ignores it.
 *    Work that a transaction's callback has started gets past it sooner, and alone.
 * 3. A statement still waits for a lock of another session, and is refused if that does not come free.
 */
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
  /** A wait has run out in this test, so the rest of the test does not spend that time again. */
  private ranOut = false;
  private running: { readonly transaction: VirtualTransaction; readonly script?: Script; ticks: number } | undefined;
  private readonly waiters: (() => void)[] = [];
  /** The transactions that have finished a statement during the current tick. Ticks run only while work waits. */
  private sentInTick: Set<VirtualTransaction> | undefined;
  /** The sum of all ticks, each by its idle weight. */
  private idleClock = 0;

  constructor(
    private readonly history: History,
    private readonly locks: LockTracker,
    private readonly connection: PinnedConnection,
  ) {}

  /** Abandons the application's open transactions and waiting statements, then runs `work` alone. */
  interrupt(work: () => Promise<void>): Promise<void> {
    this.generation++;
    const abandoned = [...this.open];
    this.open.clear();
    this.ranOut = false;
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
    const request: Request = { transaction, script, inCallback: startedInTransaction.getStore()?.open === true };
    const isLockedOut = (): boolean => script !== undefined && this.locks.isLockedOut(script, transaction);
    transaction.busy = true;
    transaction.yields = false;
    let release: (() => void) | undefined;
    try {
      while (generation === this.generation && (this.isBehindOthers(request) || isLockedOut()))
        await this.wait(request);
      transaction.yields = false;
      if (generation !== this.generation) throw testEndedError();
      open.add(transaction);
      this.running = { transaction, script, ticks: 0 };
      release = await this.mutex.acquire();
      if (!open.has(transaction)) throw testEndedError();
      this.history.overlapped ||= open.size > 1;
      return await work();
    } finally {
      this.endTurn(transaction);
      const flushing = release && !this.closed && this.connection.flushIfExposed();
      await (flushing ? flushing.finally(release) : release?.());
    }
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

  private endTurn(transaction: VirtualTransaction): void {
    if (this.running?.transaction === transaction) this.running = undefined;
    this.sentInTick?.add(transaction);
    transaction.busy = false;
    transaction.idleTicks = 0;
    transaction.yields ||= transaction.totalTicks >= LIMITS.total;
    if (this.open.size > 1 || transaction.yields) this.wake();
  }

  /** Rules 1 and 2. Nothing gets past a statement that is running. */
  private isBehindOthers({ transaction, inCallback }: Request): boolean {
    let goesFirst = !this.open.has(transaction);
    for (const other of this.open) {
      const yields = other.yields || (inCallback && !other.busy && other.idleTicks >= LIMITS.idleIfAwaiting);
      if ((goesFirst && !yields) || other === this.running?.transaction) return true;
      goesFirst ||= other === transaction;
    }
    return false;
  }

  /** Resolves when it may be the request's turn. Throws if the request may wait no longer. */
  private wait(request: Request): Promise<void> {
    const { transaction, script, lockDeadline = Infinity } = request;
    this.noteRivals(transaction);
    const mayNotWait = script && (neverWaits(script) || this.idleClock >= lockDeadline);
    if (mayNotWait && this.locks.isLockedOut(script, transaction)) throw this.locks.refuse(script);
    this.refuseIfStarved(script);
    if (request.lockDeadline === undefined && !this.isBehindOthers(request)) {
      // It now waits by rule 3, and the holder of the lock must be able to go on.
      request.lockDeadline = this.idleClock + LIMITS.lock;
      transaction.yields = true;
      this.wake();
    }
    if (!this.sentInTick) this.startTick();
    return new Promise(resolve => this.waiters.push(resolve));
  }

  private noteRivals(transaction: VirtualTransaction): void {
    const { running } = this;
    this.tookTurns ||= [transaction, ...this.open].some(each => each.explicit);
    for (const other of this.open) {
      const isSlow = other === running?.transaction && running.ticks >= LIMITS.slowStatement;
      if (other === transaction || transaction.rivals.has(other)) continue;
      if (other.explicit || isSlow) transaction.rivals.set(other, other.locks.length);
    }
  }

  private refuseIfStarved(waiting: Script | undefined): void {
    if (!this.running || this.running.ticks < LIMITS.statement) return;
    const [first, second] = [this.running.script, waiting].map(each => each?.excerpt ?? 'a begin, commit or rollback');
    throw this.connection.refusals.refuse(
      `One statement has kept the test's one connection for four seconds: ${first}\n  This was waiting for it: ${second}`,
    );
  }

  private startTick(): void {
    const cpu = process.cpuUsage();
    const sent = (this.sentInTick = new Set<VirtualTransaction>());
    setTimeout(() => {
      this.sentInTick = undefined;
      if (this.waiters.length > 0) this.countTick(process.cpuUsage(cpu), sent);
      this.wake();
    }, TICK_MS);
  }

  /** Charges a tick to the transactions that have kept work waiting, and applies rule 2. */
  private countTick(cpu: NodeJS.CpuUsage, sent: ReadonlySet<VirtualTransaction>): void {
    const { running } = this;
    const weight = weightOfTick(cpu, sent.size > 0);
    const idleLimit = this.ranOut ? LIMITS.idleIfAwaiting : LIMITS.idle;
    this.idleClock += weight.idle;
    if (running) running.ticks++;

    for (const holder of this.open) {
      const isWaiting = holder.busy && holder !== running?.transaction;
      if (holder.explicit && !isWaiting) holder.totalTicks += weight.total;
      holder.idleTicks = holder.busy || sent.has(holder) ? 0 : holder.idleTicks + weight.idle;

      const isOverTotal = holder.totalTicks >= LIMITS.total;
      if (!holder.busy && (isOverTotal || holder.idleTicks >= idleLimit)) holder.yields = true;
      this.ranOut ||= isOverTotal || holder.idleTicks >= LIMITS.idle;
    }
  }

  private wake(): void {
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
