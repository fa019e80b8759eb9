import { Mutex } from '../../../support/mutex.js';
import { codeOf } from '../../../support/values.js';
import { admitStatement } from '../late-work.js';
import type { Control, Modes } from '../sql/control.js';
import { withoutOwnTransaction } from '../sql/own-transaction.js';
import { Script } from '../sql/script.js';
import type { Route, Session, Statement } from '../wire/wire.js';
import type { Engine, Stage } from './engines/engine.js';
import { History } from './history.js';
import { isLockedOut } from './locks.js';
import { Player } from './player.js';
import { Replayer } from './replay.js';
import { VirtualTransaction, type VirtualSession } from './session.js';
import type { SessionPool } from './session-pool.js';
import { Turns } from './turns.js';
import { databaseError, outlived } from './verdict.js';

const SYNTAX_ERRORS = ['42601', 'ER_PARSE_ERROR'];

/** Runs the statements of any number of sessions on one connection, as if each session had its own. */
export class SharedTransaction implements Route {
  readonly history: History;
  /** No level is open, so there is nothing to run a statement in. */
  closed = true;
  private readonly turns = new Turns<VirtualTransaction>();
  private readonly mutex = new Mutex();
  private readonly player: Player;
  private generation = 0;

  constructor(
    private readonly stage: Stage,
    engine: Engine,
    private readonly pool: SessionPool,
    /** Called after each statement, while no other can run. */
    private readonly settle: () => Promise<unknown> | undefined,
  ) {
    const { connection, settings, reader, verdict } = stage;
    this.history = new History(connection, new Replayer(connection, settings, reader), verdict);
    this.player = new Player(stage, engine, this.history, this.turns);
  }

  session(guest?: object): Session {
    const { session, isNew, release } = this.pool.take(guest);
    return { run: statement => this.run(session, statement), isNew, release };
  }

  refuse(problem: string): Error {
    return this.stage.verdict.refuse(problem);
  }

  /** Abandons the application's open transactions and waiting statements, then runs `work` alone. */
  interrupt(work: () => Promise<void>): Promise<void> {
    this.generation++;
    const abandoned = [...this.turns.open];
    for (const transaction of abandoned) this.turns.close(transaction);
    this.turns.wake();
    return this.mutex.run(() => {
      for (const transaction of abandoned) this.history.checkLater(transaction);
      this.history.clear();
      return work();
    });
  }

  private async run<T>(session: VirtualSession, statement: Statement<T>): Promise<T> {
    const script = new Script(statement.sql, this.stage.connection.dialect, statement.parameters);
    const [control] = script.controls;
    // Whoever is refused a statement must still be able to roll back.
    if (!control?.kind.startsWith('rollback')) admitStatement();
    const { generation } = this;
    const release = await session.queue.acquire();
    try {
      const { transaction } = session;
      if (this.closed || generation !== this.generation || (transaction && !this.turns.open.has(transaction))) {
        if (control?.kind === 'rollback' || control?.kind === 'commit') session.transaction = undefined;
        if (control?.kind.startsWith('rollback')) return statement.empty();
        throw outlived();
      }
      if (!control) return await this.runStatement(session, statement, script);
      if (script.parts.length > 1) return await this.runScript(session, statement, script);
      await (transaction
        ? this.controlInside(transaction, control, statement, script)
        : this.controlOutside(session, control));
      return statement.empty();
    } finally {
      release();
    }
  }

  private runStatement<T>(session: VirtualSession, statement: Statement<T>, script: Script): Promise<T> {
    const { player } = this;
    const open = session.transaction;
    if (open) return this.inTurn(open, script, () => player.execute(open, statement, script));
    const lone = this.transactionOf(session, {});
    return this.inTurn(lone, script, async () => {
      try {
        const result = await player.execute(lone, statement, script);
        await player.commit(lone);
        return result;
      } finally {
        // What a failed statement leaves behind is the database's to say, and PostgreSQL's is undone by now.
        if (this.turns.open.has(lone)) player.end(lone);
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
    const transaction = await this.begin(session, inner.modes);
    try {
      const result = await this.runStatement(
        session,
        statement,
        new Script(inner.sql, script.dialect, script.parameters),
      );
      await this.inTurn(transaction, undefined, () => this.player.commit(transaction));
      return result;
    } catch (error) {
      const neverBegan = SYNTAX_ERRORS.includes(String(codeOf(error)));
      if (neverBegan) await this.inTurn(transaction, undefined, () => this.player.rollback(transaction));
      throw error;
    }
  }

  private async controlOutside(session: VirtualSession, control: Control): Promise<void> {
    const { dialect } = this.stage.connection;
    if (control.kind === 'two-phase') throw this.refuse(TWO_PHASE);
    if (control.kind === 'begin') return void (await this.begin(session, control.modes));
    if (control.kind === 'set transaction') {
      if (dialect === 'mysql') session.nextModes = { ...session.nextModes, ...control.modes };
    } else if (control.kind === 'savepoint' && dialect === 'sqlite') {
      const transaction = await this.begin(session, {});
      transaction.beganAsSavepoint = true;
      await this.inTurn(transaction, undefined, () => this.player.mark(transaction, control.name));
    } else {
      const error = errorOutsideTransaction(control, dialect);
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
    const { player } = this;
    const { session, marks, modes } = transaction;
    const { dialect } = script;
    if (control.kind === 'two-phase') throw this.refuse(TWO_PHASE);
    await this.inTurn(transaction, undefined, async () => {
      if (control.kind === 'commit' || (control.kind === 'begin' && dialect === 'mysql'))
        return player.commit(transaction);
      if (control.kind === 'rollback') return player.rollback(transaction);
      if (control.kind !== 'rollback to') player.ensureNotAborted(transaction);
      if (control.kind === 'savepoint') return player.mark(transaction, control.name);
      if ('modes' in control && dialect === 'postgresql')
        return void (transaction.modes = { ...modes, ...control.modes });

      const mark = 'name' in control ? marks.findLast(({ name }) => name === control.name) : undefined;
      // The database has the same objection here as it would have there.
      if (!mark) return player.execute(transaction, statement, script);
      if (control.kind === 'rollback to') return player.rollBackTo(transaction, mark);
      return transaction.beganAsSavepoint && mark === marks[1]
        ? player.commit(transaction)
        : player.release(transaction, mark);
    });
    if (control.kind === 'begin' && dialect === 'mysql') await this.begin(session, control.modes);
    if ('chain' in control && control.chain) await this.begin(session, modes);
  }

  private transactionOf(session: VirtualSession, modes: Modes): VirtualTransaction {
    const readOnly = session.settings.values.get('default_transaction_read_only') === 'on';
    const transaction = new VirtualTransaction(session, { readOnly, ...session.nextModes, ...modes });
    session.nextModes = undefined;
    return transaction;
  }

  private async begin(session: VirtualSession, modes: Modes): Promise<VirtualTransaction> {
    const transaction = this.transactionOf(session, modes);
    await this.inTurn(transaction, undefined, () => {
      session.transaction = transaction;
      this.player.mark(transaction);
    });
    return transaction;
  }

  private async inTurn<T>(
    transaction: VirtualTransaction,
    script: Script | undefined,
    work: () => Promise<T> | T,
  ): Promise<T> {
    const { turns, generation } = this;
    const lockedOut = (): boolean =>
      script !== undefined &&
      this.pool.inUse.size > 1 &&
      isLockedOut(
        script,
        [...this.pool.inUse].filter(session => session !== transaction.session),
      );
    transaction.busy++;
    transaction.stalled = false;
    let release: (() => void) | undefined;
    try {
      while (generation === this.generation && (turns.mustWait(transaction) || lockedOut())) {
        if (turns.mustWait(transaction)) await turns.changed();
        else if (!(await turns.waitForLock(transaction, lockedOut))) throw this.refuse(`${LOCKED} ${script?.excerpt}`);
      }
      if (generation !== this.generation) throw outlived();
      turns.open.add(transaction);
      release = await this.mutex.acquire();
      if (!turns.open.has(transaction)) throw outlived();
      this.history.overlapped ||= turns.open.size > 1;
      return await work();
    } finally {
      transaction.busy--;
      transaction.activity++;
      const settling = release && this.settle();
      await (settling ? settling.finally(release) : release?.());
    }
  }
}

const TWO_PHASE = 'A two-phase commit cannot be taken back.';
const LOCKED =
  "This statement needs a lock that another connection holds, and a test's one connection cannot show who would wait:";

function errorOutsideTransaction(control: Control, dialect: string): Error | undefined {
  const name = 'name' in control ? control.name : undefined;
  if (dialect === 'sqlite') {
    const message = name ? `no such savepoint: ${name}` : `cannot ${control.kind} - no transaction is active`;
    return databaseError(message, 'SQLITE_ERROR');
  }
  if (dialect === 'mysql') {
    const isMissing = name !== undefined && control.kind !== 'savepoint';
    return isMissing
      ? databaseError(`SAVEPOINT ${name} does not exist`, 'ER_SP_DOES_NOT_EXIST', { errno: 1305 })
      : undefined;
  }
  const needsBlock = name !== undefined || ('chain' in control && control.chain);
  return needsBlock
    ? databaseError(`${control.kind.toUpperCase()} can only be used in transaction blocks`, '25P01')
    : undefined;
}
