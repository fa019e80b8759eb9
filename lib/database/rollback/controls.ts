import type { Control, Modes } from '../../sql/control.js';
import type { Script } from '../../sql/script.js';
import type { Statement } from './wire/wire.js';
import type { RollbackDialect } from './dialect.js';
import type { SavepointEmulator } from './savepoint-emulator.js';
import type { Scheduler } from './overlap/scheduler.js';
import type { VirtualSession, VirtualTransaction } from './virtual-session.js';

/** Interprets `begin`, `commit`, `savepoint` and the like, `outside` a transaction and `inside` one. */
export class Controls {
  constructor(
    private readonly dialect: RollbackDialect,
    private readonly scheduler: Scheduler,
    private readonly emulator: SavepointEmulator,
  ) {}

  async outside(session: VirtualSession, control: Control): Promise<void> {
    const { dialect } = this;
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

  async inside(
    transaction: VirtualTransaction,
    control: Control,
    statement: Statement<unknown>,
    script: Script,
  ): Promise<void> {
    const { dialect, emulator } = this;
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

  async begin(session: VirtualSession, modes: Modes): Promise<VirtualTransaction> {
    const transaction = session.newTransaction(modes);
    await this.scheduler.inTurn(transaction, undefined, () => {
      session.transaction = transaction;
      this.emulator.setSavepoint(transaction);
    });
    return transaction;
  }
}
