import { Mutex } from '../../../support/mutex.js';
import type { Script } from '../../../sql/script.js';
import type { History } from './history.js';
import { isLockedOut } from './locks.js';
import type { RollbackDialect } from '../dialect.js';
import type { SessionPool, VirtualTransaction } from '../virtual-session.js';
import { Turns } from './turns.js';
import { testEndedError, type Refusals } from '../refusals.js';

const LOCKED =
  "This statement needs a lock that another connection holds, and a test's one connection cannot show who would wait:";

/** Decides which transaction's statement runs next on the pinned connection. */
export class Scheduler {
  readonly turns = new Turns<VirtualTransaction>();
  /** Counts the calls of `interrupt`. A statement that was waiting during one is refused. */
  generation = 0;
  private readonly mutex = new Mutex();

  constructor(
    private readonly dialect: RollbackDialect,
    private readonly history: History,
    private readonly pool: SessionPool,
    private readonly refusals: Refusals,
    /** Called after each statement, while no other can run. */
    private readonly flushIfExposed: () => Promise<unknown> | undefined,
  ) {}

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

  /**
   * Runs `work` when it is the transaction's turn. Pass the `script` that it sends, if that may have to wait for a
   * lock.
   */
  async inTurn<T>(transaction: VirtualTransaction, script: Script | undefined, work: () => Promise<T> | T): Promise<T> {
    const { turns, generation } = this;
    const others = () => [...this.pool.inUse].filter(session => session !== transaction.session);
    const lockedOut = (): boolean =>
      script !== undefined && this.pool.inUse.size > 1 && isLockedOut(script, others(), this.dialect);
    transaction.busy++;
    transaction.stalled = false;
    let release: (() => void) | undefined;
    try {
      while (generation === this.generation && (turns.mustWait(transaction) || lockedOut())) {
        if (turns.mustWait(transaction)) await turns.changed();
        else if (!(await turns.waitForLock(transaction, lockedOut)))
          throw this.refusals.refuse(`${LOCKED} ${script?.excerpt}`);
      }
      if (generation !== this.generation) throw testEndedError();
      turns.open.add(transaction);
      release = await this.mutex.acquire();
      if (!turns.open.has(transaction)) throw testEndedError();
      this.history.overlapped ||= turns.open.size > 1;
      return await work();
    } finally {
      transaction.busy--;
      transaction.activity++;
      const flushing = release && this.flushIfExposed();
      await (flushing ? flushing.finally(release) : release?.());
    }
  }
}
