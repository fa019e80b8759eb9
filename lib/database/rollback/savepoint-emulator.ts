import { codeOf } from '../../support/values.js';
import { advisoryCalls } from '../../sql/locks.js';
import type { Script } from '../../sql/script.js';
import type { Statement } from './wire/wire.js';
import { NO_CHANGES, type Changes } from './overlap/changes.js';
import type { StatementRules } from './dialect.js';
import type { PinnedConnection } from './pinned-connection.js';
import type { History } from './overlap/history.js';
import type { LockTracker } from './overlap/locks.js';
import { answerOf } from './overlap/replay.js';
import type { VirtualSavepoint, VirtualTransaction } from './virtual-session.js';
import type { Scheduler } from './overlap/scheduler.js';
import { databaseError } from './refusals.js';

/** Emulates the application's transactions with savepoints. Call it only inside `Scheduler.inTurn`. */
export class SavepointEmulator {
  constructor(
    private readonly connection: PinnedConnection,
    private readonly rules: StatementRules,
    private readonly history: History,
    private readonly scheduler: Scheduler,
    private readonly locks: LockTracker,
  ) {}

  async execute<T>(transaction: VirtualTransaction, statement: Statement<T>, script: Script): Promise<T> {
    this.ensureNotAborted(transaction);
    if (transaction.missed?.size) await this.refuseSnapshotViolation(transaction, script);
    const { features, rollback } = this.connection.dialect;
    // An autocommit statement needs a savepoint only if an error aborts the real transaction, or its commit can fail.
    const needsSavepoint =
      transaction.explicit || features.abortsOnError || (await this.rules.defersWork?.(transaction));
    if (needsSavepoint && transaction.savepoints.length === 0) this.setSavepoint(transaction);
    // `onlyReads` has to tokenize the SQL, so autocommit statements are simply assumed to write.
    transaction.mayHaveWritten ||= !transaction.explicit || !script.onlyReads;

    try {
      const result = await (this.scheduler.open.size > 1
        ? this.sendRecorded(transaction, statement, script)
        : this.send(transaction, statement, script));
      this.locks.note(script, transaction, () => statement.outcome(result));
      if (transaction.explicit && rollback.takesSnapshot(script)) transaction.missed ??= new Set();
      return result;
    } catch (error) {
      await this.recover(transaction, error);
      throw error;
    }
  }

  setSavepoint(transaction: VirtualTransaction, name?: string): void {
    const { savepoints, session, modes } = transaction;
    if (name !== undefined && savepoints.length === 0) this.setSavepoint(transaction);
    if (this.connection.dialect.rollback.savepointReplaces)
      for (const each of savepoints) if (each.name === name) each.name = undefined;
    savepoints.push({ savepoint: this.history.savepoint(), settings: session.settings, modes, name });
  }

  release(transaction: VirtualTransaction, target: VirtualSavepoint): void {
    transaction.savepoints.length = transaction.savepoints.indexOf(target);
    transaction.modes = target.modes;
    if (!this.history.overlapped) this.connection.release(target.savepoint);
  }

  async rollBackTo(transaction: VirtualTransaction, target: VirtualSavepoint): Promise<void> {
    transaction.savepoints.length = transaction.savepoints.indexOf(target) + 1;
    transaction.aborted = false;
    transaction.modes = target.modes;
    transaction.session.settings = target.settings;
    await this.history.rollBack(transaction, target.savepoint);
  }

  async commit(transaction: VirtualTransaction): Promise<void> {
    if (transaction.aborted) return this.rollback(transaction);
    try {
      if (transaction.mayHaveWritten && (await this.rules.defersWork?.(transaction)))
        await (this.scheduler.open.size > 1
          ? this.tryDeferredWork(transaction)
          : this.rules.finishDeferredWork?.(transaction));
    } catch (error) {
      // SQLite keeps a transaction open whose commit has failed.
      if (this.connection.dialect.features.abortsOnError || !transaction.explicit) await this.rollback(transaction);
      throw error;
    }
    this.history.checkLater(transaction);
    for (const other of this.scheduler.open) for (const table of transaction.changed) other.missed?.add(table);
    this.end(transaction);
  }

  async rollback(transaction: VirtualTransaction): Promise<void> {
    const [first] = transaction.savepoints;
    try {
      if (first && !this.connection.loss) await this.rollBackTo(transaction, first);
    } finally {
      this.end(transaction);
    }
  }

  ensureNotAborted({ aborted }: VirtualTransaction): void {
    if (!aborted) return;
    throw databaseError('current transaction is aborted, commands ignored until end of transaction block', '25P02');
  }

  private send<T>(transaction: VirtualTransaction, statement: Statement<T>, script: Script): Promise<T> {
    return this.rules.run(script, transaction, append => this.connection.send(statement, script, append));
  }

  private async sendRecorded<T>(transaction: VirtualTransaction, statement: Statement<T>, script: Script): Promise<T> {
    const { history, connection } = this;
    const send = (): Promise<T> => this.send(transaction, statement, script);
    // Advisory locks and settings are not replayed: a rollback keeps the locks, and each session has its own settings.
    const onlySets = script.keywords.every(word => word === 'set' || word === 'reset');
    if (onlySets || advisoryCalls(script).length > 0) return send();

    const { settings } = transaction.session;
    const record = (answer: unknown, changes: Changes): void =>
      history.record(transaction, { statement, script, settings, answer, changes });
    try {
      const [result, changes] = script.onlyReads ? [await send(), NO_CHANGES] : await connection.reader.during(send);
      record(answerOf(statement, script, result), changes);
      for (const { table } of changes.found) transaction.changed.add(table.name.toLowerCase());
      return result;
    } catch (error) {
      // A failure is recorded only if a replay would raise it again, which our own refusals would not.
      const unrepeatable = ['CANNOT_ISOLATE', 'UNSAFE_RESET', ...connection.dialect.rollback.unrepeatableErrors];
      if (!unrepeatable.includes(String(codeOf(error)))) record(undefined, NO_CHANGES);
      throw error;
    }
  }

  /** Makes the pinned connection usable again after a statement has failed. */
  private async recover(transaction: VirtualTransaction, error: unknown): Promise<void> {
    const { connection } = this;
    const latest = transaction.savepoints.at(-1);
    if (!connection.active || connection.loss) return;
    if (!connection.dialect.features.abortsOnError || !latest) return connection.ensureOpenAfter(error);
    await this.rollBackTo(transaction, latest);
    transaction.aborted = true;
  }

  /**
   * The database can only run the deferred checks and triggers of all open transactions together. So this runs them in
   * a savepoint, and refuses the commit if they fail or change rows.
   */
  private async tryDeferredWork(transaction: VirtualTransaction): Promise<void> {
    const { reader, refusals } = this.connection;
    const problem = 'A transaction with deferred constraints or triggers committed while another was open.';
    const savepoint = this.connection.savepoint();
    const [outcome] = await Promise.allSettled([
      reader.during(async () => this.rules.finishDeferredWork?.(transaction)),
    ]);
    await this.connection.rollBackTo(savepoint);
    if (outcome.status === 'rejected') throw refusals.refuse(problem, outcome.reason);
    if (outcome.value[1].found.length > 0) throw refusals.refuse(problem);
  }

  /** Refuses a statement that could see what was committed after its transaction's snapshot. */
  private async refuseSnapshotViolation(transaction: VirtualTransaction, script: Script): Promise<void> {
    const indirect = await this.rules.snapshotOf?.(script, transaction);
    const name = indirect && [...(transaction.missed ?? []), ...indirect].find(each => script.identifiers.has(each));
    if (!name) return;
    throw this.connection.refusals.refuse(
      `A transaction that reads from a snapshot used "${name}" after another had committed, whose rows it would see here.`,
    );
  }

  end(transaction: VirtualTransaction): void {
    const { connection } = this;
    const { session, savepoints, atCommit } = transaction;
    if (session.transaction === transaction) session.transaction = undefined;
    if (!this.scheduler.open.has(transaction)) return;
    if (atCommit.size > 0) connection.settings?.apply(session.settings);
    for (const sql of atCommit) connection.queue(sql);
    session.settings = session.settings.afterTransaction;
    if (savepoints[0] && !this.history.overlapped && connection.active) connection.release(savepoints[0].savepoint);
    this.scheduler.close(transaction);
    if (this.scheduler.open.size === 0) this.history.clear();
  }
}
