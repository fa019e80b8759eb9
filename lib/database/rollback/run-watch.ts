import { errors } from '../../errors.js';
import { Mutex } from '../../support/mutex.js';
import type { Restore } from '../../support/patch.js';
import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import { Script } from '../../sql/script.js';
import { isLateWork, lateWorkWatches, stopWatching } from '../late-work.js';
import { sharersOf } from '../location/sharing.js';
import type { RollbackCapable } from './dialect.js';
import { configuredOf, includeOtherOrms, type Configured } from './other-orms.js';
import { PinnedConnection } from './pinned-connection.js';
import { Interceptor, leftToHost, type Router } from './wire/interceptor.js';
import type { Route, AppConnection, Statement, Wire } from './wire/wire.js';

const READING = ['select', 'with', 'values', 'table', 'show', 'describe', 'explain', 'pragma', 'set', 'reset'];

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
    if (first !== orm && first.driver.constructor === orm.driver.constructor) {
      leftToHost.add(orm.driver);
      return undo(() => void leftToHost.delete(orm.driver));
    }
    const interceptor = await Interceptor.open(orm.em);
    const reading = isProtected ? readingRoute(interceptor.wire, configured.dialect) : undefined;
    undo(watchOutsideTests(orm.em, interceptor, reading));
    undo(await includeOtherOrms(configured, interceptor, joinInMemory));
  }
}

/**
 * Guards the database while no isolator is active: between two modes, while a run shuts down, and after it. Call the
 * returned function after the last test. Work of ended tests is then refused until the ORM is set up again.
 */
function watchOutsideTests(em: EntityManager, interceptor: Interceptor, reading: Route | undefined): Restore {
  let ended = false;
  const router: Router = () => {
    if (!ended || !isLateWork()) return reading;
    throw errors.invalidInput(
      'A statement came from a test that has ended, after the run had stopped. It was refused.',
      'Await that work in its test.',
    );
  };
  interceptor.add(router);
  return () => {
    ended = true;
    lateWorkWatches.set(em.getDriver(), () => interceptor.remove(router));
  };
}

/** Refuses statements that obviously write, and runs the others in a transaction that is rolled back. */
function readingRoute(wire: Wire, dialect: RollbackCapable): Route {
  const refuse = (problem: string): Error =>
    errors.unsafeReset(
      `The database is not one for tests, and no test is running whose rollback would protect it. ${problem}`,
      'Move this work into a test or a hook of one, or use a test database.',
    );
  const connect = (): AppConnection => {
    const connection = new PinnedConnection(wire, dialect);
    const queue = new Mutex();
    const run = async <T>(statement: Statement<T>): Promise<T> => {
      const script = new Script(statement.sql, dialect.name);
      if (script.controls.length === 1 && script.parts.length === 1) return statement.empty();
      if (script.changesRows || !script.keywords.every(keyword => READING.includes(keyword)))
        throw refuse(`This statement would write to it: ${script.excerpt}`);
      return connection.send(statement, script);
    };
    return {
      isNew: false,
      run: statement => queue.run(() => run(statement)),
      // A rollback fails only if the connection is lost, which ends the transaction too.
      release: () => void Promise.allSettled([connection.end()]),
    };
  };
  return { connect, refuse };
}
