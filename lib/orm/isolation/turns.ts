import { clearTimeout, setTimeout } from '../../support/clock.js';

/** How long a transaction may sit idle while others wait, before it is taken to be waiting for one of them. */
const PATIENCE_MS = 100;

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
  readonly open = new Set<T>();
  private waiters: (() => void)[] = [];
  private timer: NodeJS.Timeout | undefined;

  get blocked(): boolean {
    for (const holder of this.open) if (!holder.stalled) return true;
    return false;
  }

  /** Resolves when `blocked` is worth asking again. */
  changed(): Promise<void> {
    this.watch();
    return new Promise(resolve => this.waiters.push(resolve));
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

  private wake(): void {
    if (this.timer) clearTimeout(this.timer);
    this.timer = undefined;
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
