import { toChoice, toFunction } from '../definition/arguments.js';
import { errors } from '../errors.js';
import { ISOLATIONS } from '../setup.js';
import { state } from '../state.js';
import { importFile, type Importer } from '../support/modules.js';
import { leaveNote } from '../support/shared-run.js';
import type { Input } from '../testing/inputs.js';
import { committingIfKept } from '../testing/keep.js';
import { loadStories } from '../testing/stories.js';
import { startTestRun } from '../testing/test-run.js';
import { currentTimeline, type Group } from '../testing/timeline.js';
import type { RunnerOptions } from '../types/setup.js';
import type { RunnerShell } from '../types/testing.js';
import { printReplay } from './attach.js';
import { ensureAlone, groups, IsolatedTest } from './isolated-test.js';
import { BY_PLUGIN, plugin } from './plugin/worker.js';

// The modules for Vitest are not bundled, and can import only this file.
export { SKIP_REASON } from '../testing/keep.js';
export { addToError, addToStack } from './attach.js';
export { mustSkip } from './isolated-test.js';
export { joinPlugin } from './plugin/worker.js';
export { entityMatchers } from '../testing/matching/matchers.js';

type Work = () => Promise<void>;
/** Begins a test's isolation. Gives nothing if an outer `useFactories` already isolates the test. */
export type BeginTest = (title: string) => Promise<IsolatedTest | undefined>;

/** What differs from one test runner to the next. */
export interface Runner {
  beforeAll(work: Work): void;
  afterAll(work: Work): void;
  beforeEach(work: Work): void;
  /** Calls `begin` for each attempt at a test, runs its body and hooks in that test's context, and then ends it. */
  aroundEach(begin: BeginTest): void;
  /** The runner's id for this worker, if tests run in parallel. */
  worker(): string | undefined;
  /** The current spec file, if the runner starts a separate run with its own seed for each. */
  file?(): string | undefined;
  readonly importer?: Importer;
}

/** Preparing a schema takes longer than runners allow a hook by default. */
export const HOOK_TIMEOUT_MS = 120_000;

let running = false;

/** The hooks that start a run, begin each of its tests, and stop it. */
export function hooksOfRun(runner: Pick<Runner, 'worker' | 'file' | 'importer'>, options?: RunnerOptions) {
  let stop: Work | undefined;
  let failed = false;
  const byPlugin = options === BY_PLUGIN;
  if (plugin && options && !byPlugin) plugin.replaced = true;
  return {
    async beforeAll(this: void): Promise<void> {
      if (byPlugin && (running || plugin?.replaced)) return;
      if (running && options)
        throw errors.invalidInput(
          '`useFactories` was given options while another run is active.',
          'Call it once, or put the options in mikro-factory.config.*.',
        );
      if (running) return;
      const lasts = byPlugin && plugin?.lasts === true;
      const inputs: Input[] = [];
      const starting = startTestRun(options, runner.importer ?? importFile, runner.worker(), lasts, inputs);
      stop = await starting.finally(() => leaveNote('inputs', { ...plugin, inputs }));
      [running, failed] = [true, false];
    },
    async beginTest(this: void, title: string): Promise<IsolatedTest | undefined> {
      return stop && IsolatedTest.begin(title, () => (failed = true));
    },
    async afterAll(this: void): Promise<void> {
      if (!stop) return;
      if (failed && !leaveNote('failed-seed', state.seed)) printReplay(state.seed, runner.file?.());
      const stopping = stop;
      [running, stop] = [false, undefined];
      await stopping();
    },
  };
}

export function createShell(runner: Runner): RunnerShell {
  return {
    ...groupHelpers(runner),
    useFactories(options) {
      const hooks = hooksOfRun(runner, options);
      runner.beforeAll(hooks.beforeAll);
      runner.aroundEach(hooks.beginTest);
      runner.afterAll(hooks.afterAll);
    },
    async startFactories(options) {
      const hooks = hooksOfRun(runner, options);
      await hooks.beforeAll();
      runner.aroundEach(hooks.beginTest);
      runner.afterAll(hooks.afterAll);
    },
  };
}

/** `isolate`, `sharedData` and `withStory`, which apply to a group of tests. */
export function groupHelpers(
  runner: Pick<Runner, 'beforeAll' | 'afterAll' | 'beforeEach'>,
): Omit<RunnerShell, 'useFactories' | 'startFactories'> {
  const forGroup = (call: string, group: Group): void => {
    runner.beforeAll(async () => {
      if (!state.ready)
        throw errors.notSetUp(
          `\`${call}\` ran before the factories were set up.`,
          'Or call `useFactories()` above it.',
        );
      ensureAlone(`A group with \`${call}\``);
      groups.add(group);
      await currentTimeline().enter(group);
    });
    runner.afterAll(async () => {
      if (groups.delete(group)) await currentTimeline().leave(group);
    });
  };
  return {
    isolate: mode => forGroup('isolate', { mode: committingIfKept(toChoice(mode, ISOLATIONS, '`isolate`')) }),

    sharedData<T>(make: () => T | PromiseLike<T>) {
      let made: { value: T } | undefined;
      forGroup('sharedData', {
        title: String(toFunction(make, 'The argument of `sharedData`')),
        load: async () => (made = { value: await make() }),
      });
      return {
        get value() {
          if (!made)
            throw errors.notFound(
              'The shared data is not made yet.',
              'Read `value` inside a test or hook of its group.',
            );
          return made.value;
        },
      };
    },

    withStory: (...stories) => runner.beforeEach(() => loadStories(stories)),
  };
}

/** A hook function that the runner has put in the global scope. */
export function globalHook<F>(...names: string[]): F {
  const hook: unknown = names.map(name => Reflect.get(globalThis, name) as unknown).find(Boolean);
  if (hook) return hook as F;
  throw errors.invalidInput(
    `There is no global \`${names[0]}\`.`,
    'Call this from a spec file, and import it from the entry point of your runner.',
  );
}
