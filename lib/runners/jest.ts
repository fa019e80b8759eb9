import { createShell, globalHook, HOOK_TIMEOUT_MS } from './shell.js';

const register = (name: string, work: () => Promise<void>): void =>
  globalHook<(work: () => Promise<void>, timeout: number) => void>(name)(work, HOOK_TIMEOUT_MS);

/** Jest tells hooks nothing of the outcome, so this looks at its runner's state. If that is gone, the seed is printed anyway. */
function testFailed(): boolean {
  const key = Object.getOwnPropertySymbols(globalThis).find(symbol => symbol.description === 'JEST_STATE_SYMBOL');
  const state = key && (Reflect.get(globalThis, key) as { currentlyRunningTest?: { errors: unknown[] } });
  return state?.currentlyRunningTest?.errors.length !== 0;
}

const current = () => globalHook<{ getState(): { currentTestName?: string; testPath?: string } }>('expect').getState();

const shell = createShell({
  beforeAll: work => register('beforeAll', () => work()),
  afterAll: work => register('afterAll', () => work()),
  beforeEach: work => register('beforeEach', () => work(current().currentTestName ?? '')),
  afterEach: work => register('afterEach', () => work(testFailed())),
  worker: () => process.env.JEST_WORKER_ID,
  file: () => current().testPath,
});

/** Starts the ORM, prepares the schema, loads the factories and isolates each test of this file or group. */
export const useFactories = shell.useFactories;
/** Changes the mode of isolation for this group. */
export const isolate = shell.isolate;
/** Makes rows once for this group, and takes them back after it. */
export const sharedData = shell.sharedData;
/** Loads stories before each test of this group. */
export const withStory = shell.withStory;
