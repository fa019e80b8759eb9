import type { Control, Modes } from '../../sql/control.js';
import type { Script } from '../../sql/script.js';
import type { Statement } from './wire/wire.js';
import type { TransactionContext } from './statement-rules.js';
import type { SavepointEmulator } from './savepoint-emulator.js';
import type { Scheduler } from './overlap/scheduler.js';
import type { VirtualSession, VirtualTransaction } from './virtual-session.js';
import { databaseError } from './refusals.js';
import type { Dialect } from '../dialects/dialect.js';

const TWO_PHASE = 'A two-phase commit cannot be taken back.';

/** What `begin`, `commit`, `savepoint` and their kin mean to each database, outside a transaction and inside one. */
export class Controls {
  constructor(
    private readonly stage: TransactionContext,
    private readonly scheduler: Scheduler,
    private readonly player: SavepointEmulator,
  ) {}

  async outside(session: VirtualSession, control: Control): Promise<void> {
    const { dialect } = this.stage.connection;
    if (control.kind === 'two-phase') throw this.stage.verdict.refuse(TWO_PHASE);
    if (control.kind === 'begin') return void (await this.begin(session, control.modes));
    if (control.kind === 'set transaction') {
      if (dialect.name === 'mysql') session.nextModes = { ...session.nextModes, ...control.modes };
    } else if (control.kind === 'savepoint' && dialect.name === 'sqlite') {
      const transaction = await this.begin(session, {});
      transaction.beganAsSavepoint = true;
      await this.scheduler.inTurn(transaction, undefined, () => this.player.mark(transaction, control.name));
    } else {
      const error = errorOutsideTransaction(control, dialect);
      if (error) throw error;
      if ('chain' in control && control.chain) await this.begin(session, {});
    }
  }

  async inside(
    transaction: VirtualTransaction,
    control: Control,
    statement: Statement<unknown>,
    script: Script,
  ): Promise<void> {
    const { player } = this;
    const { session, marks, modes } = transaction;
    const { dialect } = this.stage.connection;
    if (control.kind === 'two-phase') throw this.stage.verdict.refuse(TWO_PHASE);
    await this.scheduler.inTurn(transaction, undefined, async () => {
      if (control.kind === 'commit' || (control.kind === 'begin' && dialect.name === 'mysql'))
        return player.commit(transaction);
      if (control.kind === 'rollback') return player.rollback(transaction);
      if (control.kind !== 'rollback to') player.ensureNotAborted(transaction);
      if (control.kind === 'savepoint') return player.mark(transaction, control.name);
      if ('modes' in control && dialect.name === 'postgresql')
        return void (transaction.modes = { ...modes, ...control.modes });

      const mark = 'name' in control ? marks.findLast(({ name }) => name === control.name) : undefined;
      // The database has the same objection here as it would have there.
      if (!mark) return player.execute(transaction, statement, script);
      if (control.kind === 'rollback to') return player.rollBackTo(transaction, mark);
      return transaction.beganAsSavepoint && mark === marks[1]
        ? player.commit(transaction)
        : player.release(transaction, mark);
    });
    if (control.kind === 'begin' && dialect.name === 'mysql') await this.begin(session, control.modes);
    if ('chain' in control && control.chain) await this.begin(session, modes);
  }

  async begin(session: VirtualSession, modes: Modes): Promise<VirtualTransaction> {
    const transaction = session.newTransaction(modes);
    await this.scheduler.inTurn(transaction, undefined, () => {
      session.transaction = transaction;
      this.player.mark(transaction);
    });
    return transaction;
  }
}

function errorOutsideTransaction(control: Control, dialect: Dialect): Error | undefined {
  const name = 'name' in control ? control.name : undefined;
  if (dialect.name === 'sqlite') {
    const message = name ? `no such savepoint: ${name}` : `cannot ${control.kind} - no transaction is active`;
    return databaseError(message, 'SQLITE_ERROR');
  }
  if (dialect.name === 'mysql') {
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
