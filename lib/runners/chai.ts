import { checkMatch, checkPersisted, type Finding } from '../testing/matching/matchers.js';
import { mustBeAwaited } from '../testing/unawaited.js';

interface Assertion {
  readonly _obj: unknown;
  readonly __flags: { readonly negate?: boolean };
  assert(passed: boolean, message: string, negated: string, expected: unknown, actual: unknown, diff: boolean): void;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace Chai {
    interface Assertion {
      /** Asserts that the database has the entity's row. Await it. */
      persisted(): Promise<void>;
      /** Asserts that the entity's row, and the relations that are named, have these values now. Await it. */
      matchEntity(expected: object): Promise<void>;
    }
  }
}

/** The chai plugin that adds `matchEntity(expected)` and `persisted()`. Pass it to chai's `use`. */
export function chaiFactory(chai: { Assertion: { addMethod(name: string, method: () => unknown): void } }): void {
  const add = (name: string, check: (assertion: Assertion, expected: unknown) => Promise<Finding>): void =>
    chai.Assertion.addMethod(name, function (this: Assertion, expected?: unknown) {
      return mustBeAwaited(name, async () => {
        const { pass, message, diff } = await check(this, expected);
        this.assert(pass, message, message, diff?.expected, diff?.actual, diff !== undefined);
      });
    });
  add('matchEntity', ({ _obj }, expected) => checkMatch(_obj, expected, 'matchEntity'));
  add('persisted', ({ _obj, __flags }) => checkPersisted(_obj, Boolean(__flags.negate), 'persisted'));
}
