import { clearTimeout, now, setTimeout } from '../../../support/clock.js';

/** A transaction that is idle this long while others wait is assumed to be waiting for one of them. */
const IDLE_LIMIT_MS = 100;
/** How long a statement waits for a lock. It is half of Mocha's default timeout, so that our error comes first. */
const LOCK_WAIT_MS = 1000;

/** A transaction that others wait for. */
export interface TurnHolder {
  /** The number of its statements that are running or waiting. */
  busy: number;
  /** The number of its statements that have finished. */
  activity: number;
  /** It is idle or waits for a lock, so other transactions may run although it is open. */
  stalled: boolean;
}

/** Runs the application's transactions one after another, but lets them overlap when waiting would deadlock. */
export class Turns<T extends TurnHolder> {
  /** Oldest first. */
  readonly open = new Set<T>();
  private waiters: (() => void)[] = [];
  private timer: NodeJS.Timeout | undefined;

  /**
   * A new transaction waits for all open ones, and an open one for those that began after it. Stalled ones do not
   * count.
   */
  mustWait(holder: T): boolean {
    let isAhead = !this.open.has(holder);
    for (const other of this.open) {
      if (isAhead && !other.stalled) return true;
      isAhead ||= other === holder;
    }
    return false;
  }

  /** Resolves when the answer of `mustWait` may have changed. */
  changed(): Promise<void> {
    this.watch();
    return new Promise(resolve => this.waiters.push(resolve));
  }

  /** Lets other transactions run until the lock is free or the wait times out. Returns whether the lock is free. */
  async waitForLock(holder: T, isLockedOut: () => boolean): Promise<boolean> {
    holder.stalled = true;
    this.wake();
    for (const end = now() + LOCK_WAIT_MS; isLockedOut() && now() < end;) await this.changed();
    holder.stalled = false;
    return !isLockedOut();
  }

  close(holder: T): void {
    this.open.delete(holder);
    this.wake();
  }

  private watch(): void {
    if (this.timer) return;
    const seen = new Map([...this.open].map(holder => [holder, holder.busy > 0 ? -1 : holder.activity]));
    this.timer = setTimeout(() => {
      for (const holder of this.open) holder.stalled ||= holder.busy === 0 && seen.get(holder) === holder.activity;
      this.wake();
    }, IDLE_LIMIT_MS);
  }

  wake(): void {
    if (this.timer) clearTimeout(this.timer);
    this.timer = undefined;
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
