import { isPersisted } from '../testing/persistence.js';

interface Assertion {
  readonly _obj: object;
  assert(passed: boolean, message: string, negatedMessage: string): void;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace Chai {
    interface Assertion {
      /** Asserts that the database has the entity's row. Await it. */
      persisted(): Promise<void>;
    }
  }
}

/** The chai plugin that adds `await expect(entity).to.be.persisted()`. Pass it to chai's `use`. */
export function chaiFactory(chai: { Assertion: { addMethod(name: string, method: () => unknown): void } }): void {
  chai.Assertion.addMethod('persisted', async function (this: Assertion) {
    const persisted = await isPersisted(this._obj);
    const { name } = this._obj.constructor;
    this.assert(
      persisted,
      `expected the ${name} to be persisted, but it has no row`,
      `expected the ${name} not to be persisted, but it has a row`,
    );
  });
}
