import { Mutex } from '../../../support/mutex.js';
import type { Script } from '../../../sql/script.js';
import type { History } from './history.js';
import { isLockedOut } from './locks.js';
import type { VirtualTransaction } from '../virtual-session.js';
import type { SessionPool } from '../app-connections.js';
import { Turns } from './turns.js';
import { outlived, type Verdict } from '../refusals.js';

const LOCKED =
  "This statement needs a lock that another connection holds, and a test's one connection cannot show who would wait:";

/** Decides whose statement runs next on the one connection. */
export class Scheduler {
  readonly turns = new Turns<VirtualTransaction>();
  /** Counts the interruptions. What was begun before one may not go on after it. */
  generation = 0;
  private readonly mutex = new Mutex();

  constructor(
    private readonly history: History,
    private readonly pool: SessionPool,
    private readonly verdict: Verdict,
    /** Called after each statement, while no other can run. */
    private readonly settle: () => Promise<unknown> | undefined,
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

  /** `script` is the statement that `work` sends, if it may need a lock. */
  async inTurn<T>(transaction: VirtualTransaction, script: Script | undefined, work: () => Promise<T> | T): Promise<T> {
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
        else if (!(await turns.waitForLock(transaction, lockedOut)))
          throw this.verdict.refuse(`${LOCKED} ${script?.excerpt}`);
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
