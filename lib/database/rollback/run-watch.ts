import type { Restore } from '../../support/patch.js';
import type { MikroORM } from '../../orm/base/core.js';
import { sharersOf } from '../location/sharing.js';
import { welcomeGuests } from './other-orms.js';
import { watchOutsideTests } from './outside-tests.js';
import { supportsSharedTransaction } from './transaction-isolator.js';
import { configuredOf, type Configured } from './wire/other-connections.js';
import { Tap } from './wire/interceptor.js';
import { stopWatching } from '../late-work.js';

/** What a runner's run has beyond `Factory.setup`: it sees all that the process sends to its database, between tests too. */
export class RunWatch {
  private readonly configured: Configured | undefined;

  /** Before the ORM is moved to a database of its own. */
  constructor(private readonly orm: MikroORM) {
    stopWatching(orm.em);
    this.configured = supportsSharedTransaction(orm.em) ? configuredOf(orm.em) : undefined;
  }

  /** Each step's undoing goes into `undo` as soon as it is taken. */
  async start(isProtected: boolean, joinInMemory: boolean, undo: (step: Restore) => void): Promise<void> {
    const { orm, configured } = this;
    if (!configured) return;
    const [first = orm] = sharersOf(orm);
    if (first !== orm && first.driver.constructor === orm.driver.constructor) return undo(Tap.leaveToHost(orm.em));
    const tap = await Tap.open(orm.em);
    undo(watchOutsideTests(orm.em, tap, isProtected));
    undo(await welcomeGuests(configured, tap, joinInMemory));
  }
}
