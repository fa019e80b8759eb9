import { codeOf } from '../../support/values.js';
import { admitStatement } from '../late-work.js';
import type { Control, Modes } from '../../sql/control.js';
import { Script, withoutOwnTransaction } from '../../sql/script.js';
import type { Route, AppConnection, Statement } from './wire/wire.js';
import { History } from './overlap/history.js';
import { LockTracker } from './overlap/locks.js';
import { Scheduler } from './overlap/scheduler.js';
import type { PinnedConnection } from './pinned-connection.js';
import { SavepointEmulator } from './savepoint-emulator.js';
import type { SessionPool, VirtualSession, VirtualTransaction } from './virtual-session.js';
import { testEndedError } from './refusals.js';

/** Runs the statements of any number of sessions on one connection, as if each session had its own. */
export class SharedTransaction implements Route {
  readonly history: History;
  readonly scheduler: Scheduler;
  /** Counts the statements that may have written rows. */
  writes = 0;
  private readonly emulator: SavepointEmulator;

  constructor(
    private readonly connection: PinnedConnection,
    private readonly pool: SessionPool,
  ) {
    const rules = connection.dialect.rollback.statementRules(connection);
    const locks = new LockTracker(pool, connection.refusals);
    this.history = new History(connection);
    this.scheduler = new Scheduler(this.history, locks, connection);
    this.emulator = new SavepointEmulator(connection, rules, this.history, this.scheduler, locks);
  }

  connect(guest?: object): AppConnection {
    const { session, isNew, release } = this.pool.take(guest);
    return { run: statement => this.run(session, statement), isNew, release };
  }

  refuse(problem: string): Error {
    return this.connection.refusals.refuse(problem);
  }

  private async run<T>(session: VirtualSession, statement: Statement<T>): Promise<T> {
    const script = new Script(statement.sql, this.connection.dialect.name, statement.parameters);
    const [control] = script.controls;
    // Late work may always roll back. It may also begin, since Knex would swallow the error of a refused `begin`.
    const changesNothing =
      control && script.parts.length === 1 && /^(begin|set transaction|savepoint)$/.test(control.kind);
    if (!changesNothing && !control?.kind.startsWith('rollback')) admitStatement();
    const { generation } = this.scheduler;
    const release = await session.queue.acquire();
    try {
      const { transaction } = session;
      const isAbandoned = transaction && !this.scheduler.open.has(transaction);
      if (this.scheduler.closed || generation !== this.scheduler.generation || isAbandoned) {
        if (control?.kind === 'rollback' || control?.kind === 'commit') session.transaction = undefined;
        if (control?.kind.startsWith('rollback')) return statement.empty();
        throw testEndedError();
      }
      if (!control) return await this.runStatement(session, statement, script);
      if (script.parts.length > 1) return await this.runScript(session, statement, script);
      if (control.kind === 'two-phase') throw this.refuse('A two-phase commit cannot be taken back.');
      await (transaction
        ? this.controlInside(transaction, control, statement, script)
        : this.controlOutside(session, control));
      return statement.empty();
    } finally {
      release();
    }
  }

  private runStatement<T>(session: VirtualSession, statement: Statement<T>, script: Script): Promise<T> {
    const { emulator } = this;
    if (script.changesRows || script.has('call')) this.writes++;
    const open = session.transaction;
    if (open) return this.scheduler.inTurn(open, script, () => emulator.execute(open, statement, script));
    const implicit = session.newTransaction();
    return this.scheduler.inTurn(implicit, script, async () => {
      try {
        const result = await emulator.execute(implicit, statement, script);
        await emulator.commit(implicit);
        return result;
      } finally {
        // No rollback: the database decides what a failed statement leaves, and `execute` undoes an aborted one.
        if (this.scheduler.open.has(implicit)) emulator.end(implicit);
      }
    });
  }

  /** Runs `begin; ...; commit`. If it fails midway, its transaction stays open, as without isolation. */
  private async runScript<T>(session: VirtualSession, statement: Statement<T>, script: Script): Promise<T> {
    const { dialect } = this.connection;
    const runsScripts = !dialect.inProcess || statement.isDump;
    const inner = runsScripts && !session.transaction ? withoutOwnTransaction(script) : undefined;
    if (!inner) {
      throw this.refuse(
        'A script may control a transaction only by being one, from `begin` to `commit`. ' +
          `Send these statements one at a time: ${script.excerpt}`,
      );
    }
    const transaction = await this.begin(session, inner.modes);
    try {
      const body = new Script(inner.sql, script.dialect, script.parameters);
      const result = await this.runStatement(session, statement, body);
      await this.scheduler.inTurn(transaction, undefined, () => this.emulator.commit(transaction));
      return result;
    } catch (error) {
      const neverBegan = dialect.rollback.syntaxErrors.includes(String(codeOf(error)));
      if (neverBegan) await this.scheduler.inTurn(transaction, undefined, () => this.emulator.rollback(transaction));
      throw error;
    }
  }

  /** Interprets `begin`, `commit`, `savepoint` and the like while the session has no transaction. */
  private async controlOutside(session: VirtualSession, control: Control): Promise<void> {
    const dialect = this.connection.dialect.rollback;
    if (control.kind === 'begin') return void (await this.begin(session, control.modes));
    if (control.kind === 'set transaction') {
      if (dialect.setsModes === 'next') session.nextModes = { ...session.nextModes, ...control.modes };
    } else if (control.kind === 'savepoint' && dialect.savepointBegins) {
      const transaction = await this.begin(session, {});
      transaction.beganAsSavepoint = true;
      await this.scheduler.inTurn(transaction, undefined, () => this.emulator.setSavepoint(transaction, control.name));
    } else {
      const error = dialect.errorOutsideTransaction(control);
      if (error) throw error;
      if ('chain' in control && control.chain) await this.begin(session, {});
    }
  }

  private async controlInside(
    transaction: VirtualTransaction,
    control: Control,
    statement: Statement<unknown>,
    script: Script,
  ): Promise<void> {
    const { emulator } = this;
    const dialect = this.connection.dialect.rollback;
    const { session, savepoints, modes } = transaction;
    await this.scheduler.inTurn(transaction, undefined, async () => {
      if (control.kind === 'commit' || (control.kind === 'begin' && dialect.beginCommits))
        return emulator.commit(transaction);
      if (control.kind === 'rollback') return emulator.rollback(transaction);
      if (control.kind !== 'rollback to') emulator.ensureNotAborted(transaction);
      if (control.kind === 'savepoint') return emulator.setSavepoint(transaction, control.name);
      if ('modes' in control && dialect.setsModes === 'open')
        return void (transaction.modes = { ...modes, ...control.modes });

      const target = 'name' in control ? savepoints.findLast(({ name }) => name === control.name) : undefined;
      // An unknown savepoint or a nested `begin` is sent to the database, so that the application gets its real error.
      if (!target) return emulator.execute(transaction, statement, script);
      if (control.kind === 'rollback to') return emulator.rollBackTo(transaction, target);
      return transaction.beganAsSavepoint && target === savepoints[1]
        ? emulator.commit(transaction)
        : emulator.release(transaction, target);
    });
    if (control.kind === 'begin' && dialect.beginCommits) await this.begin(session, control.modes);
    if ('chain' in control && control.chain) await this.begin(session, modes);
  }

  private async begin(session: VirtualSession, modes: Modes): Promise<VirtualTransaction> {
    const transaction = session.newTransaction(modes);
    await this.scheduler.inTurn(transaction, undefined, () => {
      session.transaction = transaction;
      this.emulator.setSavepoint(transaction);
    });
    return transaction;
  }
}
