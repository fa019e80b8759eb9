import { Mutex } from '../../support/mutex.js';
import type { Modes } from '../../sql/control.js';
import type { Script } from '../../sql/script.js';
import type { Savepoint } from './pinned-connection.js';
import type { SessionSettings } from '../dialects/postgresql/settings.js';
import type { Holder } from './overlap/turns.js';

/** A connection of the application's, played on the pinned one. */
export class VirtualSession {
  transaction: VirtualTransaction | undefined;
  /** MySQL's `set transaction` comes before `begin`. */
  nextModes: Modes | undefined;
  /** It has taken an advisory lock that outlasts its transactions. */
  holdsLock = false;
  /** A connection runs its statements in order. */
  readonly queue = new Mutex();

  constructor(
    public settings: SessionSettings,
    /** The client that it belongs to, if that is another ORM's. */ readonly guest?: object,
  ) {}

  newTransaction(modes: Modes): VirtualTransaction {
    const readOnly = this.settings.values.get('default_transaction_read_only') === 'on';
    const transaction = new VirtualTransaction(this, { readOnly, ...this.nextModes, ...modes });
    this.nextModes = undefined;
    return transaction;
  }
}

/** A real savepoint, and the name by which the application knows it, if it does. */
export interface Mark {
  readonly savepoint: Savepoint;
  readonly settings: SessionSettings;
  readonly modes: Modes;
  name?: string;
}

/** A transaction of the application's, played by savepoints. A statement outside one has one of its own. */
export class VirtualTransaction implements Holder {
  busy = 0;
  activity = 0;
  stalled = false;
  mayHaveWritten = false;
  /** A statement failed, after which PostgreSQL accepts only a rollback. */
  aborted = false;
  /** On SQLite a savepoint can begin a transaction, and its release is then the commit. */
  beganAsSavepoint = false;
  /** Its beginning, then its savepoints. Empty until its first statement. */
  readonly marks: Mark[] = [];
  /** The statements with which it took locks. */
  readonly locks: Script[] = [];
  /** What its commit must do that the release of a savepoint does not. */
  readonly atCommit = new Set<string>();
  /** The tables that it changed while another was open. */
  readonly changed = new Set<string>();
  /** The tables that others have committed to since its first read. Absent before that. */
  missed: Set<string> | undefined;

  constructor(
    readonly session: VirtualSession,
    public modes: Modes,
  ) {}

  /** The application began it, so that it lasts beyond one statement. */
  get explicit(): boolean {
    return this.session.transaction === this;
  }
}
