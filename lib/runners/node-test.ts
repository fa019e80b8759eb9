import { after, afterEach, before, beforeEach } from 'node:test';
import { createShell, HOOK_TIMEOUT_MS } from './shell.js';

interface TestContext {
  readonly name: string;
  readonly fullName?: string;
  readonly passed?: boolean;
}

const options = { timeout: HOOK_TIMEOUT_MS };
let outermost: object | undefined;
/** Node.js starts a hook at the top of a file at once, without waiting for the one before it. */
let last = Promise.resolve();
const inTurn = (work: () => Promise<void>) => (): Promise<void> => (last = last.then(work, work));

// Each-hooks run for subtests too, which must stay inside the isolation of their test.
const shell = createShell({
  beforeAll: work => before(inTurn(work), options),
  afterAll: work => after(inTurn(work), options),
  beforeEach: work =>
    beforeEach(async context => {
      const { fullName, name } = context as TestContext;
      await last;
      if ((outermost ??= context) === context) await work(fullName ?? name);
    }, options),
  afterEach: work =>
    afterEach(async context => {
      if (outermost !== context) return;
      outermost = undefined;
      await work((context as TestContext).passed === false);
    }, options),
  file: () => process.argv[1],
  worker: () => (process.env.NODE_TEST_CONTEXT ? String(process.pid) : undefined),
});

/** Starts the ORM, prepares the schema, loads the factories and isolates each test of this file or group. */
export const useFactories = shell.useFactories;
/** Changes the mode of isolation for this group. */
export const isolate = shell.isolate;
/** Makes rows once for this group, and takes them back after it. */
export const sharedData = shell.sharedData;
/** Loads stories before each test of this group. */
export const withStory = shell.withStory;
