import { shareSeedWithWorkers } from '../setup.js';
import { hasRequiredEsModule } from '../support/modules.js';
import { notice } from '../support/notices.js';
import { runnerProcess } from '../support/runner-process.js';
import { endAbandonedTest, hook, hooksOfTests, type HookFunction } from './mocha-tests.js';
import { createShell, globalHook, hooksOfRun, type Runner } from './shell.js';

shareSeedWithWorkers();

const register = (added: HookFunction, ...names: string[]): void =>
  globalHook<(hook: HookFunction) => void>(...names)(added);
const betweenTests = (work: () => Promise<void>): HookFunction =>
  hook(() => endAbandonedTest().finally(work).finally(warnOfMissedEdits));

/** Mocha runs no hook in a rerun that finds no tests, so the first run must say it. */
function warnOfMissedEdits(): void {
  if (runnerProcess().watches && !process.env.MOCHA_WORKER_ID && hasRequiredEsModule())
    notice('Mocha cannot load an ES module twice, so `--watch` will not rerun your specs. Add `--parallel --jobs 2`.');
}

const runner: Runner = {
  beforeAll: work => register(betweenTests(work), 'before', 'suiteSetup'),
  afterAll: work => register(betweenTests(work), 'after', 'suiteTeardown'),
  beforeEach: work => register(hook(work), 'beforeEach', 'setup'),
  aroundEach(begin) {
    const { beforeEach, afterEach } = hooksOfTests(begin);
    register(beforeEach, 'beforeEach', 'setup');
    register(afterEach, 'afterEach', 'teardown');
  },
  worker: () => process.env.MOCHA_WORKER_ID,
};
const shell = createShell(runner);
const run = hooksOfRun(runner);

/** The root hooks that `mocha --require mikro-factory/mocha` installs. */
export const mochaHooks: Record<'beforeAll' | 'beforeEach' | 'afterEach' | 'afterAll', () => Promise<void>> = {
  beforeAll: betweenTests(run.beforeAll),
  ...hooksOfTests(run.beginTest),
  afterAll: betweenTests(run.afterAll),
};

/** Starts the ORM, prepares the schema, loads the factories and isolates each test of this file or group. */
export const useFactories = shell.useFactories;
/** Changes the mode of isolation for this group. */
export const isolate = shell.isolate;
/** Makes rows once for this group, and takes them back after it. */
export const sharedData = shell.sharedData;
/** Loads stories before each test of this group. */
export const withStory = shell.withStory;
