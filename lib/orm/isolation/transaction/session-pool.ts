import { VirtualSession, type VirtualTransaction } from './session.js';
import { UNTOUCHED, type SessionSettings } from './settings.js';

/** Like a real pool, it hands out the session that came back last, as it was left. */
export class SessionPool {
  readonly inUse = new Set<VirtualSession>();
  private idle: VirtualSession[] = [];
  private lastReturned: VirtualSession | undefined;
  private leftOpen: VirtualTransaction | undefined;

  /** With `hasOneConnection`, what one user leaves behind holds for all. */
  constructor(private readonly hasOneConnection: boolean) {}

  /** The session, and the function that gives it back. */
  take(): [VirtualSession, () => void] {
    const last = this.hasOneConnection ? this.lastReturned : undefined;
    if (last?.transaction && last.transaction === this.leftOpen) return [last, () => undefined];
    const session = this.idle.pop() ?? new VirtualSession(UNTOUCHED);
    if (last) session.settings = last.settings.afterTransaction;
    this.inUse.add(session);
    const giveBack = (): void => {
      if (!this.inUse.delete(session)) return;
      this.idle.push((this.lastReturned = session));
      this.leftOpen = session.transaction;
    };
    return [session, giveBack];
  }

  /** What the idle sessions have set, to start afresh from later. */
  get settings(): SessionSettings[] {
    return this.idle.map(({ settings, transaction }) => (transaction?.marks[0]?.settings ?? settings).afterTransaction);
  }

  /** Sessions that are in use do not come back after this. */
  restart(settings: readonly SessionSettings[]): void {
    this.inUse.clear();
    this.idle = settings.map(each => new VirtualSession(each));
    this.lastReturned = this.idle.at(-1);
  }
}
