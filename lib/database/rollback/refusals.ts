import { errors } from '../../errors.js';
import { notice } from '../../support/notices.js';
import { messageOf } from '../../support/values.js';

/** What must fail the current test, whether or not the application lets the error through. */
export class Verdict {
  refusal: Error | undefined;
  private blocked: Error | undefined;

  /** `cause` is the database's error, if it raised one. */
  refuse(problem: string, cause?: unknown, fix?: string): Error {
    const said = cause === undefined ? '' : ` The database said: ${messageOf(cause)}`;
    const error = errors.cannotIsolate(problem + said, cause, fix);
    // The SQL client rewrites the message of the one that it gets.
    this.refusal ??= errors.cannotIsolate(problem + said, cause, fix);
    return error;
  }

  /** For a statement that was kept from harming the database. A test may expect that error, so it only warns. */
  block(problem: string, cause?: unknown): Error {
    const fix =
      "Run this test under `isolate('delete')`, or under `isolate('schema')` if it changes the schema. Both need a test database.";
    this.blocked ??= errors.unsafeReset(problem, fix);
    return errors.unsafeReset(problem, fix, cause);
  }

  /** Throws the refusal, if there is one, and starts afresh. */
  deliver(): void {
    const { refusal, blocked } = this;
    this.refusal = this.blocked = undefined;
    if (blocked) notice(`A statement was refused. ${blocked.message}`);
    if (refusal) throw refusal;
  }
}

export function outlived(): Error {
  return errors.invalidInput(
    'This work was started by a test that has ended, and its transaction is rolled back.',
    'Await it in that test.',
  );
}

/** An error as the database would have raised it. */
export function databaseError(message: string, code: string, more: object = {}): Error {
  return Object.assign(new Error(message), { code }, more);
}
