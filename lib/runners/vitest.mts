import * as vitest from 'vitest';
import {
  addToError,
  addToStack,
  createShell,
  entityMatchers,
  HOOK_TIMEOUT_MS,
  mustSkip,
  SKIP_REASON,
  type BeginTest,
} from './shell.js';

export type { ExpectedEntity } from '../types/vitest.mjs';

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

/** Vitest prints the diff below the message, and merges the failures whose stacks are equal. */
function attachTo(error: { diff?: string } | undefined, text: string): boolean {
  if (!error?.diff) return addToError(error, text);
  error.diff += `\n\n${text}`;
  addToStack(error, text);
  return true;
}

async function start(begin: BeginTest, task: Test) {
  if (mustSkip()) task.context.skip(SKIP_REASON);
  const earlierErrors = task.result?.errors?.length ?? 0;
  const test = await failing(task, begin(titleOf(task)));
  const end = async (): Promise<void> => {
    const { state, errors = [], retryCount = 0 } = task.result ?? {};
    const timedOut = errors.slice(earlierErrors).some(({ message }) => /^(Test|Hook) timed out in/.test(message));
    const retried = retryCount < ((typeof task.retry === 'object' ? task.retry.count : task.retry) ?? 0);
    const attach = (text: string): boolean => attachTo(errors[earlierErrors], text);
    if (test)
      await failing(task, test.end({ failed: state === 'fail', timedOut, expected: task.fails, retried, attach }));
  };
  return { test, end };
}

const shell = createShell({
  beforeAll: work => beforeAll(() => work(), HOOK_TIMEOUT_MS),
  afterAll: work => afterAll(() => work(), HOOK_TIMEOUT_MS),
  beforeEach: work => beforeEach(() => work(), HOOK_TIMEOUT_MS),
  aroundEach(begin) {
    expect.extend(entityMatchers('vitest'));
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
