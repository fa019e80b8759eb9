import { afterAll, afterEach, beforeAll, beforeEach, expect, vi } from 'vitest';
import { createShell, HOOK_TIMEOUT_MS } from './shell.js';

const shell = createShell({
  beforeAll: work => beforeAll(() => work(), HOOK_TIMEOUT_MS),
  afterAll: work => afterAll(() => work(), HOOK_TIMEOUT_MS),
  beforeEach: work => beforeEach(() => work(expect.getState().currentTestName ?? ''), HOOK_TIMEOUT_MS),
  afterEach: work => afterEach(({ task }) => work(task.result?.state === 'fail'), HOOK_TIMEOUT_MS),
  worker: () => process.env.VITEST_POOL_ID,
  file: () => expect.getState().testPath,
  // Through Vite, so that factories are compiled like the specs and share their entity classes.
  importer: file => vi.importActual(file),
});

/** Starts the ORM, prepares the schema, loads the factories and isolates each test of this file or group. */
export const useFactories = shell.useFactories;
/** Changes the mode of isolation for this group. */
export const isolate = shell.isolate;
/** Makes rows once for this group, and takes them back after it. */
export const sharedData = shell.sharedData;
/** Loads stories before each test of this group. */
export const withStory = shell.withStory;
