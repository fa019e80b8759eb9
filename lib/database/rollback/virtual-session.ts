import { Mutex } from '../../support/mutex.js';
import type { Modes } from '../../sql/control.js';
import type { Keys } from '../../sql/locks.js';
import type { Script } from '../../sql/script.js';
import type { Savepoint } from './pinned-connection.js';

/** The values of one session's settings, such as `search_path`. Immutable, so that a savepoint can keep them. */
export class SessionSettings {
  /** The settings that remain when the transaction ends, and its `set local` values with it. */
  readonly afterTransaction: SessionSettings;

  constructor(
    /** A setting that is absent has the value that the pinned connection started with. */
    readonly values: ReadonlyMap<string, string | null>,
    afterTransaction?: SessionSettings,
    /** Identifies a group of local settings whose names were computed, and so are unknown. */
    readonly unnamed?: object,
  ) {
    this.afterTransaction = afterTransaction ?? this;
  }
}

export const INITIAL_SETTINGS = new SessionSettings(new Map());

/** The state that one of the application's connections would have on the server. All share the pinned connection. */
export class VirtualSession {
  transaction: VirtualTransaction | undefined;
  /** The modes for the next transaction, where `set transaction` comes before `begin`. */
  nextModes: Modes | undefined;
  /** The advisory locks that outlast its transactions. */
  readonly locks: Lock[] = [];
  /** Runs the session's statements one after another, as a real connection does. */
  readonly queue = new Mutex();

  constructor(
    public settings: SessionSettings,
    /** The key of the SQL client that owns the session, if that client belongs to another ORM. */
    readonly guest?: object,
  ) {}

  /** Without `modes`, it is for an autocommit statement. */
  newTransaction(modes?: Modes): VirtualTransaction {
    const readOnly = this.settings.values.get('default_transaction_read_only') === 'on';
    const transaction = new VirtualTransaction(this, { readOnly, ...this.nextModes, ...modes }, modes !== undefined);
    this.nextModes = undefined;
    return transaction;
  }
}

/** A real savepoint, with the state that a rollback to it restores. It has a `name` if the application set it. */
export interface VirtualSavepoint {
  readonly savepoint: Savepoint;
  readonly settings: SessionSettings;
  readonly modes: Modes;
  name?: string;
}

/** A lock that a statement takes. Rows are `selected` by `for update` and the like, and `written` by an update or delete. */
export interface Lock {
  readonly kind:
    | `${'session' | 'transaction'} advisory`
    | `${'selected' | 'written' | 'inserted' | 'upserted'} rows`
    | 'table'
    | 'none';
  readonly script: Script;
  readonly keys: () => Keys;
}

/** One of the application's transactions, emulated with savepoints. Each autocommit statement also gets one. */
export class VirtualTransaction {
  /** One of its statements is running or waiting. */
  busy = false;
  /** The ticks for which it has kept others waiting: all of them, and the whole ones since its last statement. */
  totalTicks = 0;
  idleTicks = 0;
  /** Other transactions may run although it is open. */
  yields = false;
  /** The transactions that this one was queued behind, each with the number of locks that it had by then. */
  readonly rivals = new Map<VirtualTransaction, number>();
  mayHaveWritten = false;
  /** A statement failed, after which PostgreSQL accepts only a rollback. */
  aborted = false;
  /** On SQLite a savepoint can begin a transaction, and its release is then the commit. */
  beganAsSavepoint = false;
  /** The savepoint that stands for `begin`, then the application's own. An autocommit statement may have none. */
  readonly savepoints: VirtualSavepoint[] = [];
  readonly locks: Lock[] = [];
  /** Statements that do what a real commit would do and the release of a savepoint does not. */
  readonly atCommit = new Set<string>();
  /** The tables that this transaction changed while another was open. */
  readonly changed = new Set<string>();
  /** The tables that other transactions have committed to since this one first read. `undefined` before that read. */
  missed: Set<string> | undefined;

  constructor(
    readonly session: VirtualSession,
    public modes: Modes,
    /** The application sent `begin`. Otherwise this stands for a single autocommit statement. */
    readonly explicit: boolean,
  ) {}
}

/** The state of an idle session that is restored when a level begins or ends. */
export type IdleSession = Pick<VirtualSession, 'settings' | 'guest'>;

/** Hands out virtual sessions as a real pool would: the one released last comes first, with the state it was left in. */
export class SessionPool {
  readonly inUse = new Set<VirtualSession>();
  private idle: VirtualSession[] = [];
  private lastReturned: VirtualSession | undefined;
  private leftOpen: VirtualTransaction | undefined;

  /** With `hasOneConnection`, the settings and the open transaction that one caller leaves apply to the next caller. */
  constructor(private readonly hasOneConnection: boolean) {}

  take(guest: object | undefined): { session: VirtualSession; isNew: boolean; release: () => void } {
    const last = this.hasOneConnection && this.lastReturned?.guest === guest ? this.lastReturned : undefined;
    if (last?.transaction && last.transaction === this.leftOpen)
      return { session: last, isNew: false, release: () => undefined };
    const position = this.idle.findLastIndex(each => each.guest === guest);
    const [used] = position < 0 ? [] : this.idle.splice(position, 1);
    const session = used ?? new VirtualSession(INITIAL_SETTINGS, guest);
    if (last) session.settings = last.settings.afterTransaction;
    this.inUse.add(session);
    const release = (): void => {
      if (!this.inUse.delete(session)) return;
      this.idle.push((this.lastReturned = session));
      this.leftOpen = session.transaction;
    };
    return { session, isNew: !used && !last, release };
  }

  get sessions(): VirtualSession[] {
    return [...this.inUse, ...this.idle];
  }

  /** A copy of the idle sessions' state, to pass to `restart` later. */
  get idleSessions(): IdleSession[] {
    const lasting = ({ settings, transaction }: VirtualSession): SessionSettings =>
      (transaction?.savepoints[0]?.settings ?? settings).afterTransaction;
    return this.idle.map(session => ({ settings: lasting(session), guest: session.guest }));
  }

  /** Replaces all sessions. Those that are in use are dropped when they are released. */
  restart(idle: readonly IdleSession[]): void {
    this.inUse.clear();
    this.idle = idle.map(({ settings, guest }) => new VirtualSession(settings, guest));
    this.lastReturned = this.idle.at(-1);
  }
}
