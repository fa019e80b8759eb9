import type { Script } from '../../sql/script.js';
import type { ChangeReader } from './overlap/changes.js';
import type { PinnedConnection } from './pinned-connection.js';
import type { VirtualTransaction } from './virtual-session.js';
import type { Settings } from '../dialects/postgresql/settings.js';
import type { Verdict } from './refusals.js';

/** What the parts that play the application's transactions have in common. */
export interface TransactionContext {
  readonly connection: PinnedConnection;
  readonly settings: Settings;
  readonly reader: ChangeReader;
  readonly verdict: Verdict;
}

/** Where one kind of database treats a statement inside a savepoint differently than inside a transaction. */
export interface StatementRules {
  /** Whether a commit of this transaction has constraints left to check, or triggers to run. */
  defersWork(transaction: VirtualTransaction): Promise<boolean>;
  /** Does that work, and throws what a real commit would. */
  finishDeferredWork(transaction: VirtualTransaction): Promise<void>;
  /** Runs `send` as the statement would run without isolation, or refuses it. */
  run<T>(script: Script, transaction: VirtualTransaction, send: () => Promise<T>): Promise<T>;
  /** The names of views and functions, behind which any table may be read, if the transaction reads from a snapshot. */
  snapshotOf(transaction: VirtualTransaction): Promise<string[] | undefined>;
}
