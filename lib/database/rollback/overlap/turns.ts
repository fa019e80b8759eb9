import { clearTimeout, now, setTimeout } from '../../../support/clock.js';

/** How long a transaction may sit idle while others wait, before it is taken to be waiting for one of them. */
const PATIENCE_MS = 100;
/** How long to wait for one that sits on a lock. Test runners give up after twice as long. */
const LOCK_PATIENCE_MS = 1000;

/** A transaction that others wait for. */
export interface Holder {
  /** Statements in flight. */
  busy: number;
  /** Statements so far. */
  activity: number;
  stalled: boolean;
}

/** Lets the application's transactions run one after another, and lets waiters in when that would deadlock. */
export class Turns<T extends Holder> {
  /** Oldest first. */
  readonly open = new Set<T>();
  private waiters: (() => void)[] = [];
  private timer: NodeJS.Timeout | undefined;

  /** One that is not open yet waits for all. One that is, waits for those that were let in while it stalled. */
  mustWait(holder: T): boolean {
    let isAhead = !this.open.has(holder);
    for (const other of this.open) {
      if (isAhead && !other.stalled) return true;
      isAhead ||= other === holder;
    }
    return false;
  }

  /** Resolves when `mustWait` is worth asking again. */
  changed(): Promise<void> {
    this.watch();
    return new Promise(resolve => this.waiters.push(resolve));
  }

  /** Lets the others go on while `isLockedOut` holds, though not for ever. Returns whether the lock came free. */
  async waitForLock(holder: T, isLockedOut: () => boolean): Promise<boolean> {
    holder.stalled = true;
    this.wake();
    for (const end = now() + LOCK_PATIENCE_MS; isLockedOut() && now() < end;) await this.changed();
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
    }, PATIENCE_MS);
  }

  wake(): void {
    if (this.timer) clearTimeout(this.timer);
    this.timer = undefined;
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
