import type { Control } from '../../sql/control.js';
import type { Query } from '../../sql/query.js';
import type { Script } from '../../sql/script.js';
import type { Dialect } from '../dialects/dialect.js';
import type { PinnedConnection } from './pinned-connection.js';
import type { SessionSettings, VirtualTransaction } from './virtual-session.js';

type Work = () => Promise<void>;

/** What differs between databases in `'transaction'` isolation. */
export interface RollbackDialect {
  /** Our own queued statements are joined with semicolons and sent in one round trip. */
  readonly joinsStatements: boolean;
  /** `begin` inside a transaction commits that transaction and starts another. */
  readonly beginCommits: boolean;
  /** `savepoint` outside a transaction starts one, which the release of that savepoint commits. */
  readonly savepointBegins: boolean;
  /** A new savepoint deletes an earlier one of the same name, instead of hiding it. */
  readonly savepointReplaces: boolean;
  /** The transaction whose modes `set transaction` sets. With `'open'`, a second `begin` sets them too. */
  readonly setsModes: 'open' | 'next' | 'none';
  /** Error codes for a script that could not be parsed, so that none of its statements ran. */
  readonly syntaxErrors: readonly string[];
  /** Error codes that a replay would not raise again: a cancellation, or a write in a read-only transaction. */
  readonly unrepeatableErrors: readonly string[];
  /** The `dbName` that a second ORM gets, if opening an in-process database twice would corrupt it. */
  readonly scratchDatabase?: string;
  /** Gives the statement that makes a session act as another user, if the database has one. */
  readonly switchUser?: (user: string) => string;
  /** Refuses a test whose locks keep a connection outside the ORM waiting. The returned function stops the watch. */
  watchLocks?(connection: PinnedConnection, between: (work: Work) => Promise<void>, rollBack: Work): () => void;
  /** Begins the real transaction around a test, where possible so that the database refuses to commit it. */
  begin(uniqueName: string): string[];
  rollBack(uniqueName: string): string[];
  isOpen(query: Query): Promise<boolean>;
  /** Absent if the database cannot tell whether the real transaction has written. */
  hasWritten?(query: Query): Promise<boolean>;
  statementRules(connection: PinnedConnection): StatementRules;
  /** The error that the database raises for `commit`, `savepoint` and the like when no transaction is open. */
  errorOutsideTransaction(control: Control): Error | undefined;
  /** Whether the statement takes its transaction's snapshot, if it is the first to do so. */
  takesSnapshot(script: Script): boolean;
}

export type RollbackCapable = Dialect & { readonly rollback: RollbackDialect };

/** Calls `send`, and adds `ours` to the text that it gives the driver's `client`. Also says whether it could. */
export type Append = <T>(client: object, ours: string[], send: () => Promise<T>) => Promise<[T, boolean]>;

/** Makes up for the ways in which a database treats a savepoint differently from a transaction. */
export interface StatementRules {
  /** Whether a commit of the transaction would check deferred constraints or run deferred triggers. */
  defersWork?(transaction: VirtualTransaction): Promise<boolean>;
  /** Runs the deferred checks and triggers, and throws the error that a real commit would. */
  finishDeferredWork?(transaction: VirtualTransaction): Promise<void>;
  /** Calls `send` so that the statement behaves as it would without isolation, or refuses the statement. */
  run<T>(script: Script, transaction: VirtualTransaction, send: (append?: Append) => Promise<T>): Promise<T>;
  /** If the statement reads from a snapshot, the names of all views and routines, which may read any table. */
  snapshotOf?(script: Script, transaction: VirtualTransaction): Promise<string[] | undefined>;
}

/** Switches the pinned connection between the settings of the virtual sessions. */
export interface SettingsTracker {
  /** Makes the next statement run with these settings. */
  apply(settings: SessionSettings): void;
  /** Makes the next `apply` set every value again. Call it around a statement that may change any setting. */
  forget(): void;
}

export function supportsRollback(dialect: Dialect): dialect is RollbackCapable {
  return dialect.rollback !== undefined;
}
