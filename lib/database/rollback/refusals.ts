import { errors } from '../../errors.js';
import { notice } from '../../support/notices.js';
import { messageOf } from '../../support/values.js';

/** Remembers what isolation refused to do, so that the test fails even if the application catches the error. */
export class Refusals {
  first: Error | undefined;
  private blocked: Error | undefined;

  /** Records a refusal and returns the error to throw. `cause` is the database's error, if it raised one. */
  refuse(problem: string, cause?: unknown, fix?: string): Error {
    const said = cause === undefined ? '' : ` The database said: ${messageOf(cause)}`;
    const error = errors.cannotIsolate(problem + said, cause, fix);
    // This is a second error object, because the SQL client rewrites the message of the one that is thrown.
    this.first ??= errors.cannotIsolate(problem + said, cause, fix);
    return error;
  }

  /** For a statement that would have committed. A test may expect this error, so it only causes a warning. */
  block(problem: string, cause?: unknown): Error {
    const fix =
      "Run this test under `isolate('delete')`, or under `isolate('schema')` if it changes the schema. Both need a test database.";
    this.blocked ??= errors.unsafeReset(problem, fix);
    return errors.unsafeReset(problem, fix, cause);
  }

  /** Prints the warning and throws the first refusal, if there are any, and forgets both. */
  report(): void {
    const { first, blocked } = this;
    this.first = this.blocked = undefined;
    if (blocked) notice(`A statement was refused. ${blocked.message}`);
    if (first) throw first;
  }
}

export function testEndedError(): Error {
  return errors.invalidInput(
    'This work was started by a test that has ended, and its transaction is rolled back.',
    'Await it in that test.',
  );
}

/** Builds an error like the one that the database's driver would have thrown. */
export function databaseError(message: string, code: string, more: object = {}): Error {
  return Object.assign(new Error(message), { code }, more);
}
