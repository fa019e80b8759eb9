import * as playwright from '@playwright/test';
import { addressOf } from '../database/location/address.js';
import { shareSeedWithWorkers } from '../setup.js';
import { state } from '../state.js';
import { SKIP_REASON } from '../testing/keep.js';
import { currentTimeline } from '../testing/timeline.js';
import type { DatabaseAddress } from '../types/setup.js';
import type { RunnerShell } from '../types/testing.js';
import { addToError } from './attach.js';
import { mustSkip } from './isolated-test.js';
import {
  committing,
  ensureReachable,
  hasSharedServer,
  isLoneWorker,
  toRunnerOptions,
  type CommittingIsolation,
  type PlaywrightOptions,
} from './playwright-options.js';
import { entityMatchers, groupHelpers, HOOK_TIMEOUT_MS, hooksOfRun, type BeginTest } from './shell.js';

export type { ExpectedEntity } from '../types/playwright.js';
export type { PlaywrightOptions };

/** What `use` takes. Give it to `defineConfig<object, FactoryConfig>`. */
export interface FactoryConfig {
  /** Options that win over those of `mikro-factory.config.*`. */
  factoryOptions: PlaywrightOptions;
}

/** The worker fixtures of `test`. */
export interface FactoryFixtures extends FactoryConfig {
  /** The worker's database, with its schema, for a server that the worker starts. */
  database: DatabaseAddress;
}

shareSeedWithWorkers();

const AUTOMATIC = { auto: true, box: true, timeout: HOOK_TIMEOUT_MS } as const;

const address = (): DatabaseAddress => addressOf(state.requireDatabases('The fixture `database`')[0].utility);

async function runWorker(
  given: PlaywrightOptions,
  use: (begin: BeginTest) => Promise<void>,
  info: playwright.WorkerInfo,
): Promise<void> {
  const shared = given.databasePerWorker !== true && (await hasSharedServer(info));
  const options = toRunnerOptions(given, shared || isLoneWorker(info, given) ? { databasePerWorker: false } : {});
  // A worker that replaces a failed one has a new `workerIndex`, and the same `parallelIndex`.
  const run = hooksOfRun({ worker: () => String(info.parallelIndex) }, options);
  await run.beforeAll();
  try {
    if (shared) await ensureReachable();
    await use(run.beginTest);
  } finally {
    await run.afterAll();
  }
}

/** Takes back what was written since the last test, as by a request that the server was still working on. */
async function resetBetweenTests(): Promise<void> {
  const group = { load: () => undefined };
  await currentTimeline().enter(group);
  await currentTimeline().leave(group);
}

async function runTest(begin: BeginTest, use: () => Promise<void>, info: playwright.TestInfo): Promise<void> {
  info.skip(mustSkip(), SKIP_REASON);
  try {
    await resetBetweenTests();
    const isolated = await begin(info.titlePath.join(' > '));
    await use();
    const failed = info.status !== info.expectedStatus && info.status !== 'skipped';
    if (failed) info.annotations.push({ type: 'replay', description: `FACTORY_SEED=${state.seed}` });
    await isolated?.end({
      failed,
      timedOut: info.status === 'timedOut',
      retried: info.retry < info.project.retries,
      attach: text => addToError(info.errors[0], text),
    });
  } catch (error) {
    // `test.fail` would take an error of ours for the expected failure.
    info.expectedStatus = 'passed';
    throw error;
  }
}

/** Playwright's `test`, with the factories loaded in each worker and the database reset before each test. */
export const test: playwright.TestType<
  playwright.PlaywrightTestArgs & playwright.PlaywrightTestOptions,
  playwright.PlaywrightWorkerArgs & playwright.PlaywrightWorkerOptions & FactoryFixtures
> = playwright.test.extend<{ _factoryTest: void }, FactoryFixtures & { _factoryRun: BeginTest }>({
  factoryOptions: [{}, { scope: 'worker', option: true }],
  _factoryRun: [
    ({ factoryOptions }, use, info) => runWorker(factoryOptions, use, info),
    { ...AUTOMATIC, scope: 'worker', title: 'mikro-factory' },
  ],
  database: [({ _factoryRun: _started }, use) => use(address()), { scope: 'worker', box: true }],
  _factoryTest: [
    ({ _factoryRun }, use, info) => runTest(_factoryRun, use, info),
    { ...AUTOMATIC, title: 'mikro-factory reset' },
  ],
});

/** Playwright's `expect`, with `toMatchEntity` and `toBePersisted`. */
export const expect: typeof playwright.expect = playwright.expect.extend(entityMatchers('playwright'));

/** Creates the configured test database and its schema, for a `webServer` that cannot start without them. */
export async function prepareDatabase(options: PlaywrightOptions = {}): Promise<void> {
  const run = hooksOfRun(
    { worker: () => undefined },
    toRunnerOptions({ ...options, factories: false, globalStories: [] }, { databasePerWorker: false }),
  );
  await run.beforeAll();
  await run.afterAll();
}

const patiently = (work: () => Promise<void>) => (): Promise<void> => {
  // Zero stands for no limit, as when debugging.
  if (test.info().timeout > 0) test.setTimeout(Math.max(test.info().timeout, HOOK_TIMEOUT_MS));
  return work();
};

const shell = groupHelpers({
  beforeAll: work => test.beforeAll(patiently(() => resetBetweenTests().then(work))),
  afterAll: work => test.afterAll(patiently(work)),
  beforeEach: work => test.beforeEach(() => work()),
});

/** Changes the mode of isolation for this group. */
export const isolate = (mode: CommittingIsolation): void => shell.isolate(committing(mode));
/** Makes rows once for this group in each worker, and takes them back after it. */
export const sharedData: RunnerShell['sharedData'] = shell.sharedData;
/** Loads stories before each test of this group. */
export const withStory: RunnerShell['withStory'] = shell.withStory;
