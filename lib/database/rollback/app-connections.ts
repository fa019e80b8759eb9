import { VirtualSession, type VirtualTransaction } from './virtual-session.js';
import { UNTOUCHED, type SessionSettings } from '../dialects/postgresql/settings.js';

/** What is left of an idle session when its level ends. */
export type IdleSession = Pick<VirtualSession, 'settings' | 'guest'>;

interface Loan {
  readonly session: VirtualSession;
  readonly isNew: boolean;
  readonly release: () => void;
}

/** Like a real pool, it hands out the session that came back last, as it was left. */
export class SessionPool {
  readonly inUse = new Set<VirtualSession>();
  private idle: VirtualSession[] = [];
  private lastReturned: VirtualSession | undefined;
  private leftOpen: VirtualTransaction | undefined;

  /** With `hasOneConnection`, what one user leaves behind holds for all. */
  constructor(private readonly hasOneConnection: boolean) {}

  take(guest: object | undefined): Loan {
    const last = this.hasOneConnection && this.lastReturned?.guest === guest ? this.lastReturned : undefined;
    if (last?.transaction && last.transaction === this.leftOpen)
      return { session: last, isNew: false, release: () => undefined };
    const position = this.idle.findLastIndex(each => each.guest === guest);
    const [used] = position < 0 ? [] : this.idle.splice(position, 1);
    const session = used ?? new VirtualSession(UNTOUCHED, guest);
    if (last) session.settings = last.settings.afterTransaction;
    this.inUse.add(session);
    const release = (): void => {
      if (!this.inUse.delete(session)) return;
      this.idle.push((this.lastReturned = session));
      this.leftOpen = session.transaction;
    };
    return { session, isNew: !used && !last, release };
  }

  /** To start afresh from later. */
  get idleSessions(): IdleSession[] {
    const lasting = ({ settings, transaction }: VirtualSession): SessionSettings =>
      (transaction?.marks[0]?.settings ?? settings).afterTransaction;
    return this.idle.map(session => ({ settings: lasting(session), guest: session.guest }));
  }

  /** Sessions that are in use do not come back after this. */
  restart(idle: readonly IdleSession[]): void {
    this.inUse.clear();
    this.idle = idle.map(({ settings, guest }) => new VirtualSession(settings, guest));
    this.lastReturned = this.idle.at(-1);
  }
}
