import { outsideTests, TestTry } from '../orm/isolation/late-work.js';
import { randomSeed } from '../setup.js';
import { state } from '../state.js';
import { createShell, globalHook, HOOK_TIMEOUT_MS, hooksOfRun, type Runner } from './shell.js';

interface Test {
  run(done: (error?: unknown) => void): void;
  readonly state?: string;
  readonly timedOut?: boolean;
  fullTitle(): string;
}

interface HookContext {
  readonly currentTest?: Test;
  timeout(milliseconds: number): void;
}

type Hook = (this: HookContext) => Promise<void>;

// Parallel workers inherit the environment, and so share one seed.
process.env.MIKRO_FACTORY_RUN_SEED ??= String(randomSeed());

function hook(work: (test: Test | undefined) => Promise<void>): Hook {
  return function mikroFactory() {
    this.timeout(HOOK_TIMEOUT_MS);
    return work(this.currentTest);
  };
}

const tries = new WeakMap<Test, TestTry>();

/** Wraps `run` and not `fn`, since mocha makes a retry from `fn` and counts its parameters. */
function markWork(test: Test): void {
  if (tries.has(test)) return;
  const current = TestTry.begin(test.fullTitle(), state.options.lateWork);
  const run = test.run.bind(test);
  tries.set(test, current);
  test.run = done =>
    current.run(() =>
      run(error => {
        current.end();
        setImmediate(() => (current.timedOut = test.timedOut === true));
        outsideTests(() => done(error));
      }),
    );
}

const beginning = (work: (title: string) => Promise<void>): Hook =>
  hook(test => {
    if (test) markWork(test);
    return work(test?.fullTitle() ?? '');
  });
const ending = (work: (failed: boolean) => Promise<void>): Hook => hook(test => work(test?.state === 'failed'));
const register = (added: Hook, ...names: string[]): void => globalHook<(hook: Hook) => void>(...names)(added);

const runner: Runner = {
  beforeAll: work => register(hook(work), 'before', 'suiteSetup'),
  afterAll: work => register(hook(work), 'after', 'suiteTeardown'),
  beforeEach: work => register(beginning(work), 'beforeEach', 'setup'),
  afterEach: work => register(ending(work), 'afterEach', 'teardown'),
  worker: () => process.env.MOCHA_WORKER_ID,
};
const shell = createShell(runner);
const run = hooksOfRun(runner);

/** The root hooks that `mocha --require mikro-factory/mocha` installs. */
export const mochaHooks: Record<'beforeAll' | 'beforeEach' | 'afterEach' | 'afterAll', () => Promise<void>> = {
  beforeAll: hook(run.beforeAll),
  beforeEach: beginning(run.beforeEach),
  afterEach: ending(run.afterEach),
  afterAll: hook(run.afterAll),
};

/** Starts the ORM, prepares the schema, loads the factories and isolates each test of this file or group. */
export const useFactories = shell.useFactories;
/** Changes the mode of isolation for this group. */
export const isolate = shell.isolate;
/** Makes rows once for this group, and takes them back after it. */
export const sharedData = shell.sharedData;
/** Loads stories before each test of this group. */
export const withStory = shell.withStory;
