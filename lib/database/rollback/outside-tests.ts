/** Where no isolation holds: between two modes, while a run shuts down, and after it. */
import { errors } from '../../errors.js';
import { Mutex } from '../../support/mutex.js';
import type { Restore } from '../../support/patch.js';
import type { EntityManager } from '../../orm/base/core.js';
import { isLateWork, lateWorkWatches } from '../late-work.js';
import { Script } from '../../sql/script.js';
import { PinnedConnection } from './pinned-connection.js';
import { Verdict } from './refusals.js';
import type { Router, Tap } from './wire/interceptor.js';
import type { Route, AppConnection, Statement, Wire } from './wire/wire.js';
import { dialectOf } from '../dialects/index.js';
import type { Dialect } from '../dialects/dialect.js';

const READING = ['select', 'with', 'values', 'table', 'show', 'describe', 'explain', 'pragma', 'set', 'reset'];

/**
 * Watches an ORM for late work from now on, and keeps a database that `isProtected` from any commit. Call the result when
 * the last test has ended: late work is then refused, for as long as the process lives or until the ORM is set up again.
 */
export function watchOutsideTests(em: EntityManager, tap: Tap, isProtected: boolean): Restore {
  const reading = isProtected ? new ReadingRoute(tap.wire, dialectOf(em)) : undefined;
  let ended = false;
  const router: Router = () => {
    if (!ended || !isLateWork()) return reading;
    throw errors.invalidInput(
      'A statement came from a test that has ended, after the run had stopped. It was refused.',
      'Await that work in its test.',
    );
  };
  tap.add(router);
  return () => {
    ended = true;
    lateWorkWatches.set(em.getDriver(), () => tap.remove(router));
  };
}

/** Refuses what plainly writes, and rolls back the rest. */
class ReadingRoute implements Route {
  constructor(
    private readonly wire: Wire,
    private readonly dialect: Dialect,
  ) {}

  session(): AppConnection {
    const connection = new PinnedConnection(this.wire, this.dialect, new Verdict(), false);
    const queue = new Mutex();
    const run = async <T>(statement: Statement<T>): Promise<T> => {
      const script = new Script(statement.sql, this.dialect.name);
      if (script.controls.length === 1 && script.parts.length === 1) return statement.empty();
      if (script.changesRows || !script.keywords.every(keyword => READING.includes(keyword)))
        throw this.refuse(`This statement would write to it: ${script.excerpt}`);
      return connection.send(statement);
    };
    return {
      isNew: false,
      run: statement => queue.run(() => run(statement)),
      // If the rollback fails, the connection is gone, and the transaction with it.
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
