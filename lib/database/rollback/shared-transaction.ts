import { codeOf } from '../../support/values.js';
import { admitStatement } from '../late-work.js';
import { withoutOwnTransaction } from '../../sql/own-transaction.js';
import { Script } from '../../sql/script.js';
import type { Route, AppConnection, Statement } from './wire/wire.js';
import { Controls } from './controls.js';
import type { StatementRules, TransactionContext } from './statement-rules.js';
import { History } from './overlap/history.js';
import { SavepointEmulator } from './savepoint-emulator.js';
import { Replayer } from './overlap/replay.js';
import { Scheduler } from './overlap/scheduler.js';
import type { VirtualSession } from './virtual-session.js';
import type { SessionPool } from './app-connections.js';
import { outlived } from './refusals.js';

const SYNTAX_ERRORS = ['42601', 'ER_PARSE_ERROR'];

/** Runs the statements of any number of sessions on one connection, as if each session had its own. */
export class SharedTransaction implements Route {
  readonly history: History;
  readonly scheduler: Scheduler;
  /** No level is open, so there is nothing to run a statement in. */
  closed = true;
  private readonly player: SavepointEmulator;
  private readonly controls: Controls;

  constructor(
    private readonly stage: TransactionContext,
    rules: StatementRules,
    private readonly pool: SessionPool,
    settle: () => Promise<unknown> | undefined,
  ) {
    const { connection, settings, reader, verdict } = stage;
    this.history = new History(connection, new Replayer(connection, settings, reader), verdict);
    this.scheduler = new Scheduler(this.history, pool, verdict, settle);
    this.player = new SavepointEmulator(stage, rules, this.history, this.scheduler.turns);
    this.controls = new Controls(stage, this.scheduler, this.player);
  }

  session(guest?: object): AppConnection {
    const { session, isNew, release } = this.pool.take(guest);
    return { run: statement => this.run(session, statement), isNew, release };
  }

  refuse(problem: string): Error {
    return this.stage.verdict.refuse(problem);
  }

  private async run<T>(session: VirtualSession, statement: Statement<T>): Promise<T> {
    const script = new Script(statement.sql, this.stage.connection.dialect.name, statement.parameters);
    const [control] = script.controls;
    // Whoever is refused a statement must still be able to roll back. Knex would swallow the refusal of a `begin`.
    const changesNothing =
      control && script.parts.length === 1 && /^(begin|set transaction|savepoint)$/.test(control.kind);
    if (!changesNothing && !control?.kind.startsWith('rollback')) admitStatement();
    const { generation } = this.scheduler;
    const release = await session.queue.acquire();
    try {
      const { transaction } = session;
      if (
        this.closed ||
        generation !== this.scheduler.generation ||
        (transaction && !this.scheduler.turns.open.has(transaction))
      ) {
        if (control?.kind === 'rollback' || control?.kind === 'commit') session.transaction = undefined;
        if (control?.kind.startsWith('rollback')) return statement.empty();
        throw outlived();
      }
      if (!control) return await this.runStatement(session, statement, script);
      if (script.parts.length > 1) return await this.runScript(session, statement, script);
      await (transaction
        ? this.controls.inside(transaction, control, statement, script)
        : this.controls.outside(session, control));
      return statement.empty();
    } finally {
      release();
    }
  }

  private runStatement<T>(session: VirtualSession, statement: Statement<T>, script: Script): Promise<T> {
    const { player } = this;
    const open = session.transaction;
    if (open) return this.scheduler.inTurn(open, script, () => player.execute(open, statement, script));
    const lone = session.newTransaction({});
    return this.scheduler.inTurn(lone, script, async () => {
      try {
        const result = await player.execute(lone, statement, script);
        await player.commit(lone);
        return result;
      } finally {
        // What a failed statement leaves behind is the database's to say, and PostgreSQL's is undone by now.
        if (this.scheduler.turns.open.has(lone)) player.end(lone);
      }
    });
  }

  /** If it fails half-way, its transaction stays open, as it would without isolation. */
  private async runScript<T>(session: VirtualSession, statement: Statement<T>, script: Script): Promise<T> {
    const runsScripts = this.stage.connection.runsScripts || statement.isDump;
    const inner = runsScripts && !session.transaction ? withoutOwnTransaction(script) : undefined;
    if (!inner) {
      throw this.refuse(
        'A script may control a transaction only by being one, from `begin` to `commit`. ' +
          `Send these statements one at a time: ${script.excerpt}`,
      );
    }
    const transaction = await this.controls.begin(session, inner.modes);
    try {
      const result = await this.runStatement(
        session,
        statement,
        new Script(inner.sql, script.dialect, script.parameters),
      );
      await this.scheduler.inTurn(transaction, undefined, () => this.player.commit(transaction));
      return result;
    } catch (error) {
      const neverBegan = SYNTAX_ERRORS.includes(String(codeOf(error)));
      if (neverBegan) await this.scheduler.inTurn(transaction, undefined, () => this.player.rollback(transaction));
      throw error;
    }
  }
}
