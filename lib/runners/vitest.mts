import * as vitest from 'vitest';
import { createShell, HOOK_TIMEOUT_MS, type BeginTest } from './shell.js';

type Test = vitest.RunnerTestCase;

const { afterAll, beforeAll, beforeEach, expect, vi } = vitest;
/** `aroundEach` exists from Vitest 4.1. */
const { aroundEach } = vitest as Partial<typeof vitest>;

function titleOf({ name, suite }: Test | vitest.RunnerTestSuite): string {
  return suite ? `${titleOf(suite)} > ${name}` : name;
}

/** Turns `it.fails` off when `step` rejects, so that an error of ours is not taken for the expected failure. */
async function failing<T>(task: Test, step: Promise<T>): Promise<T> {
  try {
    return await step;
  } catch (error) {
    task.fails = false;
    throw error;
  }
}

async function start(begin: BeginTest, task: Test) {
  const earlierErrors = task.result?.errors?.length ?? 0;
  const test = await failing(task, begin(titleOf(task)));
  const end = async (): Promise<void> => {
    const { state, errors = [] } = task.result ?? {};
    const timedOut = errors.slice(earlierErrors).some(({ message }) => /^(Test|Hook) timed out in/.test(message));
    if (test) await failing(task, test.end({ failed: state === 'fail', timedOut }));
  };
  return { test, end };
}

const shell = createShell({
  beforeAll: work => beforeAll(() => work(), HOOK_TIMEOUT_MS),
  afterAll: work => afterAll(() => work(), HOOK_TIMEOUT_MS),
  beforeEach: work => beforeEach(() => work(), HOOK_TIMEOUT_MS),
  aroundEach(begin) {
    if (!aroundEach)
      return beforeEach(
        async ({ task, onTestFinished }) => onTestFinished((await start(begin, task)).end, HOOK_TIMEOUT_MS),
        HOOK_TIMEOUT_MS,
      );
    aroundEach(async (runTest, { task }) => {
      const { test, end } = await start(begin, task);
      await (test ? test.run(runTest) : runTest()).finally(end);
    }, HOOK_TIMEOUT_MS);
  },
  worker: () => process.env.VITEST_POOL_ID,
  file: () => expect.getState().testPath,
  // Through Vite, so that factories are compiled like the specs and share their entity classes.
  importer: file => vi.importActual(file),
});

/** Starts the ORM, prepares the schema, loads the factories and isolates each test of this file or group. */
export const useFactories = shell.useFactories;
/** As `useFactories`, but at once, for an application that uses its database while it is imported. Await it. */
export const startFactories = shell.startFactories;
/** Changes the mode of isolation for this group. */
export const isolate = shell.isolate;
/** Makes rows once for this group, and takes them back after it. */
export const sharedData = shell.sharedData;
/** Loads stories before each test of this group. */
export const withStory = shell.withStory;
