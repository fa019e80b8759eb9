import { codeOf } from '../../support/values.js';
import { admitStatement } from '../late-work.js';
import { withoutOwnTransaction } from '../../sql/own-transaction.js';
import { Script } from '../../sql/script.js';
import type { Route, AppConnection, Statement } from './wire/wire.js';
import { Controls } from './controls.js';
import type { StatementRules, TransactionContext } from './dialect.js';
import { History } from './overlap/history.js';
import { SavepointEmulator } from './savepoint-emulator.js';
import { Replayer } from './overlap/replay.js';
import { Scheduler } from './overlap/scheduler.js';
import type { SessionPool, VirtualSession } from './virtual-session.js';
import { testEndedError } from './refusals.js';

/** Runs the statements of any number of sessions on one connection, as if each session had its own. */
export class SharedTransaction implements Route {
  readonly history: History;
  readonly scheduler: Scheduler;
  /** True while no level is open. Statements are then refused. */
  closed = true;
  /** Counts the statements that may have written rows. */
  writes = 0;
  private readonly emulator: SavepointEmulator;
  private readonly controls: Controls;

  constructor(
    private readonly context: TransactionContext,
    rules: StatementRules,
    private readonly pool: SessionPool,
    flushIfExposed: () => Promise<unknown> | undefined,
  ) {
    const { connection, reader, refusals } = context;
    this.history = new History(connection, new Replayer(connection, rules.settings, reader), refusals);
    this.scheduler = new Scheduler(this.history, pool, refusals, flushIfExposed);
    this.emulator = new SavepointEmulator(context, rules, this.history, this.scheduler);
    this.controls = new Controls(connection.dialect.rollback, this.scheduler, this.emulator);
  }

  connect(guest?: object): AppConnection {
    const { session, isNew, release } = this.pool.take(guest);
    return { run: statement => this.run(session, statement), isNew, release };
  }

  refuse(problem: string): Error {
    return this.context.refusals.refuse(problem);
  }

  private async run<T>(session: VirtualSession, statement: Statement<T>): Promise<T> {
    const script = new Script(statement.sql, this.context.connection.dialect.name, statement.parameters);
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
      if (this.closed || generation !== this.scheduler.generation || isAbandoned) {
        if (control?.kind === 'rollback' || control?.kind === 'commit') session.transaction = undefined;
        if (control?.kind.startsWith('rollback')) return statement.empty();
        throw testEndedError();
      }
      if (!control) return await this.runStatement(session, statement, script);
      if (script.parts.length > 1) return await this.runScript(session, statement, script);
      if (control.kind === 'two-phase') throw this.refuse('A two-phase commit cannot be taken back.');
      await (transaction
        ? this.controls.inside(transaction, control, statement, script)
        : this.controls.outside(session, control));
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
        // No rollback here: the database decides what a failed statement leaves, and `execute` has undone an aborted
        // one.
        if (this.scheduler.open.has(implicit)) emulator.end(implicit);
      }
    });
  }

  /**
   * Runs a script of the form `begin; ...; commit`. If it fails midway, its transaction stays open, as without
   * isolation.
   */
  private async runScript<T>(session: VirtualSession, statement: Statement<T>, script: Script): Promise<T> {
    const { dialect } = this.context.connection;
    const runsScripts = !dialect.inProcess || statement.isDump;
    const inner = runsScripts && !session.transaction ? withoutOwnTransaction(script) : undefined;
    if (!inner) {
      throw this.refuse(
        'A script may control a transaction only by being one, from `begin` to `commit`. ' +
          `Send these statements one at a time: ${script.excerpt}`,
      );
    }
    const transaction = await this.controls.begin(session, inner.modes);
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
}
