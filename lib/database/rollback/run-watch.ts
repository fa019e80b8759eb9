import type { Restore } from '../../support/patch.js';
import type { MikroORM } from '../../orm/base/core.js';
import { sharersOf } from '../location/sharing.js';
import { includeOtherOrms } from './other-orms.js';
import { watchOutsideTests } from './outside-tests.js';
import { configuredOf, type Configured } from './wire/other-connections.js';
import { Interceptor } from './wire/interceptor.js';
import { stopWatching } from '../late-work.js';

/** Intercepts all that the process sends to an ORM's database during a test runner's run, also between tests. */
export class RunWatch {
  private readonly configured: Configured | undefined;

  /** Construct it before the ORM is switched to the worker's own database. */
  constructor(private readonly orm: MikroORM) {
    stopWatching(orm.em);
    this.configured = configuredOf(orm.em);
  }

  /** Passes the reversal of each step to `undo` at once, so that a failure midway can be cleaned up. */
  async start(isProtected: boolean, joinInMemory: boolean, undo: (step: Restore) => void): Promise<void> {
    const { orm, configured } = this;
    if (!configured) return;
    const [first = orm] = sharersOf(orm);
    if (first !== orm && first.driver.constructor === orm.driver.constructor)
      return undo(Interceptor.leaveToHost(orm.em));
    const interceptor = await Interceptor.open(orm.em);
    undo(watchOutsideTests(configured, interceptor, isProtected));
    undo(await includeOtherOrms(configured, interceptor, joinInMemory));
  }
}
