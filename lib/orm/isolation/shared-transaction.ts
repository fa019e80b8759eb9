import { errors } from '../../errors.js';
import { Mutex } from '../../support/mutex.js';
import type { EntityManager } from '../core.js';
import { History, type Mark } from './history.js';
import type { PinnedConnection } from './pinned-connection.js';
import {
  changesRows,
  changesSchema,
  databaseError,
  localSettings,
  onlyReads,
  parseControl,
  type Control,
} from './sql.js';
import { Turns, type Holder } from './turns.js';
import type { Session, Statement } from './wire.js';

/** A transaction of the application's, played by savepoints. */
class Virtual implements Holder {
  busy = 0;
  activity = 0;
  stalled = false;
  wrote = false;
  /** A statement failed, after which PostgreSQL accepts only a rollback. */
  aborted = false;
  /** Its beginning, then its savepoints. Empty until its first statement. */
  readonly marks: Mark[] = [];
  readonly settings = new Set<string>();

  constructor(public readOnly: boolean) {}
}

interface SessionState {
  transaction?: Virtual;
  /** MySQL's `set transaction` comes before `begin`. */
  nextIsReadOnly?: boolean;
}

/** Runs the statements of any number of sessions on one connection, as if each session had its own. */
export class SharedTransaction {
  /** Whether anything may have been written since this was last reset. */
  wrote = false;
  private readonly turns = new Turns<Virtual>();
  private readonly mutex = new Mutex();
  private readonly history: History;
  /** A savepoint with nothing written after it, which saves a round trip for the next statement. */
  private spare: string | undefined;
  private generation = 0;

  constructor(
    em: EntityManager,
    private readonly connection: PinnedConnection,
  ) {
    this.history = new History(em, connection);
  }

  session(): Session {
    const state: SessionState = {};
    return { run: statement => this.run(state, statement) };
  }

  /** Abandons the application's open transactions and waiting statements, then runs `work` alone. */
  interrupt(work: () => Promise<void>): Promise<void> {
    this.generation++;
    for (const transaction of this.turns.open) this.turns.close(transaction);
    return this.mutex.run(() => {
      this.history.clear();
      this.spare = undefined;
      return work();
    });
  }

  private async run<T>(session: SessionState, statement: Statement<T>): Promise<T> {
    const control = parseControl(statement.sql);
    const { generation } = this;
    if (!session.transaction) {
      if (control?.kind === 'characteristics') session.nextIsReadOnly = control.readOnly;
      if (control && control.kind !== 'begin') return statement.empty();
      while (this.turns.blocked && generation === this.generation) await this.turns.changed();
      if (generation !== this.generation) throw outlived();
    }

    const explicit = session.transaction;
    const transaction =
      explicit ?? new Virtual(control?.kind === 'begin' && (control.readOnly || session.nextIsReadOnly === true));
    if (!explicit) this.turns.open.add(transaction);
    if (control?.kind === 'begin') session.transaction = transaction;
    if (control?.kind === 'commit' || control?.kind === 'rollback')
      session.transaction = session.nextIsReadOnly = undefined;

    transaction.busy++;
    transaction.stalled = false;
    const release = await this.mutex.acquire();
    try {
      if (!this.turns.open.has(transaction) && control?.kind.startsWith('rollback')) return statement.empty();
      if (!this.turns.open.has(transaction)) throw outlived();
      if (!control)
        return await (explicit ? this.execute(transaction, statement) : this.autocommit(transaction, statement));
      await this.control(transaction, control);
      return statement.empty();
    } finally {
      transaction.busy--;
      transaction.activity++;
      release();
    }
  }

  private async autocommit<T>(transaction: Virtual, statement: Statement<T>): Promise<T> {
    try {
      // Only PostgreSQL needs a way back from a failed statement, and only a deferred constraint from one that passed.
      const guarded =
        this.connection.dialect === 'postgresql' ||
        (changesRows(statement.sql) && (await this.connection.defersConstraints()));
      const result = await this.execute(transaction, statement, guarded);
      await this.commit(transaction);
      return result;
    } finally {
      this.finish(transaction);
    }
  }

  private async execute<T>(transaction: Virtual, statement: Statement<T>, marked = true): Promise<T> {
    const { sql } = statement;
    const { connection } = this;
    this.refuseIfInvalid(transaction, sql);
    if (marked && transaction.marks.length === 0) this.mark(transaction);
    let result: T;
    try {
      result = await connection.send(statement);
    } catch (error) {
      const latest = transaction.marks.at(-1);
      transaction.aborted = connection.dialect === 'postgresql';
      if (transaction.aborted && latest && connection.active) await this.history.rollBackTo(latest);
      throw error;
    }
    if (onlyReads(sql)) return result;

    this.wrote = transaction.wrote = true;
    this.spare = undefined;
    for (const setting of localSettings(sql)) transaction.settings.add(setting);
    if (this.turns.open.size > 1)
      this.history.add({ owner: transaction, statement, outcome: statement.outcome(result) });
    return result;
  }

  private refuseIfInvalid(transaction: Virtual, sql: string): void {
    if (transaction.aborted) throw aborted();
    if (transaction.readOnly && changesRows(sql))
      throw databaseError('cannot execute a write in a read-only transaction', '25006');
    if (!changesSchema(sql)) return;
    this.connection.schemaChanged();
    if (this.connection.dialect !== 'mysql') return;
    throw errors.unsafeReset(
      "MySQL would commit the test's transaction before this change to the schema.",
      "Run such tests under `isolate('schema')`.",
    );
  }

  private async control(transaction: Virtual, control: Control): Promise<void> {
    const { marks } = transaction;
    if (control.kind === 'commit') return this.commit(transaction);
    if (control.kind === 'rollback') return this.rollback(transaction);
    if (control.kind === 'characteristics') transaction.readOnly = control.readOnly;
    if (!('name' in control)) return;
    if (transaction.aborted && control.kind !== 'rollback to') throw aborted();

    if (control.kind === 'savepoint') {
      if (marks.length === 0) this.mark(transaction);
      return this.mark(transaction, control.name);
    }
    const position = marks.findLastIndex(mark => mark.name === control.name);
    const mark = marks[position];
    if (!mark) throw databaseError(`savepoint "${control.name}" does not exist`, '3B001');
    marks.length = control.kind === 'release' ? position : position + 1;
    this.spare = undefined;
    if (control.kind === 'release')
      return this.turns.open.size === 1 ? this.connection.queue(`release savepoint ${mark.savepoint}`) : undefined;
    transaction.aborted = false;
    await this.history.rollBackTo(mark);
  }

  private mark(transaction: Virtual, name?: string): void {
    const mark = { owner: transaction, savepoint: this.spare ?? this.connection.savepoint(), name };
    this.spare = undefined;
    transaction.marks.push(mark);
    this.history.add(mark);
  }

  private async commit(transaction: Virtual): Promise<void> {
    if (transaction.aborted) return this.rollback(transaction);
    try {
      // While another is open, its unfinished rows would be checked too. Its own commit checks them all.
      if (transaction.wrote && transaction.marks.length > 0 && this.turns.open.size === 1)
        await this.connection.checkDeferredConstraints();
    } catch (error) {
      await this.rollback(transaction);
      throw error;
    }
    for (const setting of transaction.settings) this.connection.queue(`reset ${setting}`);
    this.finish(transaction);
  }

  private async rollback(transaction: Virtual): Promise<void> {
    try {
      this.spare = undefined;
      if (transaction.marks[0]) await this.history.rollBackTo(transaction.marks[0]);
    } finally {
      this.finish(transaction);
    }
  }

  private finish(transaction: Virtual): void {
    if (!this.turns.open.has(transaction)) return;
    this.turns.close(transaction);
    if (this.turns.open.size > 0) return;
    const [first] = transaction.marks;
    const untouched = !transaction.wrote && this.history.holdsOnly(first);
    this.history.clear();
    if (!first || !this.connection.active) return;
    if (untouched) this.spare = first.savepoint;
    else this.connection.queue(`release savepoint ${first.savepoint}`);
  }
}

function aborted(): Error {
  return databaseError('current transaction is aborted, commands ignored until end of transaction block', '25P02');
}

export function outlived(): Error {
  return errors.invalidInput(
    'This work was started by a test that has ended, and its transaction is rolled back.',
    'Await it in that test.',
  );
}
