import * as playwright from '@playwright/test';
import { addressOf } from '../database/location/address.js';
import { isInMemory } from '../database/location/guard.js';
import { errors } from '../errors.js';
import { importDefault } from '../orm/start/config.js';
import { chosenIsolation, shareSeedWithWorkers } from '../setup.js';
import { state } from '../state.js';
import { importFile } from '../support/modules.js';
import { toList } from '../support/values.js';
import { SKIP_REASON } from '../testing/keep.js';
import { currentTimeline } from '../testing/timeline.js';
import type { DatabaseAddress, Isolation, RunnerOptions } from '../types/setup.js';
import type { RunnerShell } from '../types/testing.js';
import { addToError } from './attach.js';
import { mustSkip } from './isolated-test.js';
import { entityMatchers, groupHelpers, HOOK_TIMEOUT_MS, hooksOfRun, type BeginTest } from './shell.js';

export type { ExpectedEntity } from '../types/playwright.js';

/** The modes that commit, so that a server in another process sees the rows. */
type CommittingIsolation = Exclude<Isolation, 'transaction'>;

/** The options of `mikro-factory.config.*`, as Playwright takes them. */
export interface PlaywrightOptions extends Omit<RunnerOptions, 'isolation' | 'databasePerWorker'> {
  /** What happens between tests. Default: `'delete'`, whatever `mikro-factory.config.*` says. */
  isolation?: CommittingIsolation;
  /** Default: `false` if Playwright's config has a `webServer`, a `baseURL` or one worker. */
  databasePerWorker?: boolean;
}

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

function committing<Mode extends Isolation>(mode: Mode): Mode {
  if (mode !== 'transaction') return mode;
  throw errors.invalidInput(
    "'transaction' isolation cannot work under Playwright: a server in another process would not see the rows.",
    "Use 'delete', which is the default here.",
  );
}

/** Leaves out what is `undefined`, which would hide the config file's value. */
function toRunnerOptions(given: PlaywrightOptions, defaults: RunnerOptions): RunnerOptions {
  const defined = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  return { ...defaults, ...defined, isolation: committing(chosenIsolation(given) ?? 'delete') };
}

/** Whether a server runs that was started before any worker, and so cannot know a worker's copy of the database. */
async function hasSharedServer({ config, project }: playwright.WorkerInfo): Promise<boolean> {
  if (config.webServer || project.use.baseURL || toList(Reflect.get(project, 'webServer') ?? []).length > 0)
    return true;
  // `config` leaves out a list of servers. The worker has loaded this file already.
  const written =
    config.configFile && ((await importDefault(config.configFile, importFile)) as { webServer?: unknown });
  return Boolean(written && toList(written.webServer ?? []).length > 0);
}

async function ensureReachable(): Promise<void> {
  for (const { utility } of state.databases)
    if (await isInMemory(utility))
      throw errors.invalidInput(
        "The database is in this worker's memory, where the server of Playwright's config cannot see it.",
        'Use a SQLite file or a database server. If that server needs no database, set `databasePerWorker: true` in `factoryOptions`.',
      );
}

/** A single worker stays on the configured database, which also suits a server that the config does not mention. */
function isLoneWorker({ config }: playwright.WorkerInfo, given: PlaywrightOptions): boolean {
  return config.workers === 1 && !given.databaseSuffix && !process.env.FACTORY_DB_SUFFIX;
}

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

const withHookTimeout = (work: () => Promise<void>) => (): Promise<void> => {
  // Zero stands for no limit, as when debugging.
  if (test.info().timeout > 0) test.setTimeout(Math.max(test.info().timeout, HOOK_TIMEOUT_MS));
  return work();
};

const helpers = groupHelpers({
  beforeAll: work => test.beforeAll(withHookTimeout(() => resetBetweenTests().then(work))),
  afterAll: work => test.afterAll(withHookTimeout(work)),
  beforeEach: work => test.beforeEach(() => work()),
});

/** Changes the mode of isolation for this group. */
export const isolate = (mode: CommittingIsolation): void => helpers.isolate(committing(mode));
/** Makes rows once for this group in each worker, and takes them back after it. */
export const sharedData: RunnerShell['sharedData'] = helpers.sharedData;
/** Loads stories before each test of this group. */
export const withStory: RunnerShell['withStory'] = helpers.withStory;
