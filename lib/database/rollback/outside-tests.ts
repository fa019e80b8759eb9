/** Guards the database while no isolator is active: between two modes, while a run shuts down, and after it. */
import { errors } from '../../errors.js';
import { Mutex } from '../../support/mutex.js';
import type { Restore } from '../../support/patch.js';
import { isLateWork, lateWorkWatches } from '../late-work.js';
import { Script } from '../../sql/script.js';
import { PinnedConnection } from './pinned-connection.js';
import { Refusals } from './refusals.js';
import type { Router, Interceptor } from './wire/interceptor.js';
import type { Route, AppConnection, Statement, Wire } from './wire/wire.js';
import type { RollbackCapable } from './dialect.js';
import type { Configured } from './wire/other-connections.js';

const READING = ['select', 'with', 'values', 'table', 'show', 'describe', 'explain', 'pragma', 'set', 'reset'];

/**
 * Checks an ORM's statements for late work, which is work of a test that has ended. With `isProtected`, nothing can be
 * committed either. Call the returned function after the last test: late work is then refused until the ORM is set up
 * again.
 */
export function watchOutsideTests(
  { em, dialect }: Configured,
  interceptor: Interceptor,
  isProtected: boolean,
): Restore {
  const reading = isProtected ? new ReadingRoute(interceptor.wire, dialect) : undefined;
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
class ReadingRoute implements Route {
  constructor(
    private readonly wire: Wire,
    private readonly dialect: RollbackCapable,
  ) {}

  connect(): AppConnection {
    const connection = new PinnedConnection(this.wire, this.dialect, new Refusals());
    const queue = new Mutex();
    const run = async <T>(statement: Statement<T>): Promise<T> => {
      const script = new Script(statement.sql, this.dialect.name);
      if (script.controls.length === 1 && script.parts.length === 1) return statement.empty();
      if (script.changesRows || !script.keywords.every(keyword => READING.includes(keyword)))
        throw this.refuse(`This statement would write to it: ${script.excerpt}`);
      return connection.send(statement, statement.sql);
    };
    return {
      isNew: false,
      run: statement => queue.run(() => run(statement)),
      // A rollback fails only if the connection is lost, which ends the transaction too.
      release: () => void Promise.allSettled([connection.end()]),
    };
  }

  refuse(problem: string): Error {
    return errors.unsafeReset(
      `The database is not one for tests, and no test is running whose rollback would protect it. ${problem}`,
      'Move this work into a test or a hook of one, or use a test database.',
    );
  }
}
