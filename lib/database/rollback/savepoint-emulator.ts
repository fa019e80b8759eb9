import { codeOf } from '../../support/values.js';
import type { Script } from '../../sql/script.js';
import type { Statement } from './wire/wire.js';
import { NO_CHANGES, type Changes } from './overlap/changes.js';
import type { StatementRules, TransactionContext } from './statement-rules.js';
import type { History } from './overlap/history.js';
import { noteLocks, usesAdvisoryLock } from './overlap/locks.js';
import { answerOf } from './overlap/replay.js';
import type { Mark, VirtualTransaction } from './virtual-session.js';
import type { Turns } from './overlap/turns.js';
import { databaseError } from './refusals.js';

/** Plays the statements, savepoints, commit and rollback of a transaction whose turn it is. */
export class SavepointEmulator {
  constructor(
    private readonly stage: TransactionContext,
    private readonly rules: StatementRules,
    private readonly history: History,
    private readonly turns: Turns<VirtualTransaction>,
  ) {}

  private get abortsOnError(): boolean {
    return this.stage.connection.dialect.name === 'postgresql';
  }

  private get overlapping(): boolean {
    return this.turns.open.size > 1;
  }

  async execute<T>(transaction: VirtualTransaction, statement: Statement<T>, script: Script): Promise<T> {
    this.ensureNotAborted(transaction);
    if (transaction.missed?.size) await this.keepSnapshot(transaction, script);
    // A lone statement needs a way back only if its failure spreads, or if it can pass and its commit fail.
    const needsMark = transaction.explicit || this.abortsOnError || (await this.rules.defersWork(transaction));
    if (needsMark && transaction.marks.length === 0) this.mark(transaction);
    // Only a longer transaction is worth a closer look at its statements.
    transaction.mayHaveWritten ||= !transaction.explicit || !script.onlyReads;

    try {
      const result = await (this.overlapping
        ? this.sendRecorded(transaction, statement, script)
        : this.send(transaction, statement, script));
      noteLocks(script, transaction);
      if (transaction.explicit && (this.abortsOnError || script.has('select', 'with')))
        transaction.missed ??= new Set();
      return result;
    } catch (error) {
      await this.recover(transaction, error);
      throw error;
    }
  }

  mark(transaction: VirtualTransaction, name?: string): void {
    const { marks, session, modes } = transaction;
    if (name !== undefined && marks.length === 0) this.mark(transaction);
    // On MySQL a savepoint replaces one of its name.
    if (this.stage.connection.dialect.name === 'mysql')
      for (const mark of marks) if (mark.name === name) mark.name = undefined;
    marks.push({ savepoint: this.history.savepoint(), settings: session.settings, modes, name });
  }

  release(transaction: VirtualTransaction, mark: Mark): void {
    transaction.marks.length = transaction.marks.indexOf(mark);
    transaction.modes = mark.modes;
    if (!this.history.overlapped) this.stage.connection.release(mark.savepoint);
  }

  async rollBackTo(transaction: VirtualTransaction, mark: Mark): Promise<void> {
    transaction.marks.length = transaction.marks.indexOf(mark) + 1;
    transaction.aborted = false;
    transaction.modes = mark.modes;
    transaction.session.settings = mark.settings;
    await this.history.rollBack(transaction, mark.savepoint);
  }

  async commit(transaction: VirtualTransaction): Promise<void> {
    if (transaction.aborted) return this.rollback(transaction);
    try {
      if (transaction.mayHaveWritten && (await this.rules.defersWork(transaction)))
        await (this.overlapping ? this.tryDeferredWork(transaction) : this.rules.finishDeferredWork(transaction));
    } catch (error) {
      // SQLite keeps a transaction open whose commit has failed.
      if (this.abortsOnError || !transaction.explicit) await this.rollback(transaction);
      throw error;
    }
    this.history.checkLater(transaction);
    for (const other of this.turns.open) for (const table of transaction.changed) other.missed?.add(table);
    this.end(transaction);
  }

  async rollback(transaction: VirtualTransaction): Promise<void> {
    const [first] = transaction.marks;
    try {
      if (first && !this.stage.connection.loss) await this.rollBackTo(transaction, first);
    } finally {
      this.end(transaction);
    }
  }

  ensureNotAborted({ aborted }: VirtualTransaction): void {
    if (!aborted) return;
    throw databaseError('current transaction is aborted, commands ignored until end of transaction block', '25P02');
  }

  private send<T>(transaction: VirtualTransaction, statement: Statement<T>, script: Script): Promise<T> {
    const { connection } = this.stage;
    return this.rules.run(script, transaction, async () => {
      const result = await connection.send(statement, script.sql);
      if (script.mayChangeSchema) connection.schemaMayHaveChanged();
      return result;
    });
  }

  private async sendRecorded<T>(transaction: VirtualTransaction, statement: Statement<T>, script: Script): Promise<T> {
    const { history, stage } = this;
    const send = (): Promise<T> => this.send(transaction, statement, script);
    // No rollback takes these back.
    if (usesAdvisoryLock(script) || script.keywords.every(word => word === 'set' || word === 'reset')) return send();

    const { settings } = transaction.session;
    const record = (answer: unknown, changes: Changes): void =>
      history.record(transaction, { statement, script, settings, answer, changes });
    try {
      const [result, changes] = script.onlyReads ? [await send(), NO_CHANGES] : await stage.reader.during(send);
      record(answerOf(statement, script, result), changes);
      for (const { table } of changes.found) transaction.changed.add(table.name.toLowerCase());
      return result;
    } catch (error) {
      // A refusal of ours is not the database's answer.
      if (!/^(CANNOT_ISOLATE|UNSAFE_RESET|25006|57014|ER_CANT_EXECUTE_IN_READ)/.test(String(codeOf(error))))
        record(undefined, NO_CHANGES);
      throw error;
    }
  }

  /** Makes the pinned connection usable again after a statement has failed. */
  private async recover(transaction: VirtualTransaction, error: unknown): Promise<void> {
    const { connection } = this.stage;
    const latest = transaction.marks.at(-1);
    if (!connection.active || connection.loss) return;
    if (!this.abortsOnError || !latest) return connection.ensureOpenAfter(error);
    await this.rollBackTo(transaction, latest);
    transaction.aborted = true;
  }

  /** The deferred work of all open transactions is one heap, so it may be done only if nothing comes of it. */
  private async tryDeferredWork(transaction: VirtualTransaction): Promise<void> {
    const { connection, reader, verdict } = this.stage;
    const problem = 'A transaction with deferred constraints or triggers committed while another was open.';
    const savepoint = connection.savepoint();
    const [outcome] = await Promise.allSettled([reader.during(() => this.rules.finishDeferredWork(transaction))]);
    await connection.rollBackTo(savepoint);
    if (outcome.status === 'rejected') throw verdict.refuse(problem, outcome.reason);
    if (outcome.value[1].found.length > 0) throw verdict.refuse(problem);
  }

  /** Refuses a statement that could see what was committed after its transaction's snapshot. */
  private async keepSnapshot(transaction: VirtualTransaction, script: Script): Promise<void> {
    // MySQL's writes go past the snapshot.
    if (this.abortsOnError ? script.literalRows : !script.has('select', 'with', 'call')) return;
    const indirect = await this.rules.snapshotOf(transaction);
    const name = indirect && [...(transaction.missed ?? []), ...indirect].find(each => script.identifiers.has(each));
    if (!name) return;
    throw this.stage.verdict.refuse(
      `A transaction that reads from a snapshot used "${name}" after another had committed, whose rows it would see here.`,
    );
  }

  end(transaction: VirtualTransaction): void {
    const { connection, settings } = this.stage;
    const { session, marks, atCommit } = transaction;
    if (transaction.explicit) session.transaction = undefined;
    if (!this.turns.open.has(transaction)) return;
    if (atCommit.size > 0) settings.apply(session.settings);
    for (const sql of atCommit) connection.queue(sql);
    session.settings = session.settings.afterTransaction;
    if (marks[0] && !this.history.overlapped && connection.active) connection.release(marks[0].savepoint);
    this.turns.close(transaction);
    if (this.turns.open.size === 0) this.history.clear();
  }
}
