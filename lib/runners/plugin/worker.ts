import { isMainThread } from 'node:worker_threads';
import { errors } from '../../errors.js';
import { inSandbox } from '../../support/sandbox.js';
import { joinRun, type SharedRun } from '../../support/shared-run.js';
import { closeLastingOrm } from '../../testing/lasting-orm.js';
import { PLUGIN_OPTIONS_VARIABLE } from '../../testing/project.js';
import type { RunnerOptions } from '../../types/setup.js';

/** What the plugin gives the workers of a project, anew for each run. */
export interface Provided {
  readonly run: SharedRun;
  readonly project: string;
  /** Where the configs and factories are looked for. */
  readonly directory: string;
  /** The plugin's options, as JSON. */
  readonly options: string;
  readonly coverage: boolean;
}

/** Marks the plugin's own call of `useFactories`. */
export const BY_PLUGIN: RunnerOptions = Object.freeze({});

/** The plugin's part in the current spec file. It starts nothing in a file that gives options of its own. */
export let plugin: { readonly project: string; readonly lasts: boolean; replaced: boolean } | undefined;

export function joinPlugin({ run, project, directory, options }: Provided): RunnerOptions {
  if (directory !== process.cwd()) enter(directory);
  joinRun(run);
  process.env[PLUGIN_OPTIONS_VARIABLE] = options;
  plugin = { project, lasts: closesAtExit(), replaced: false };
  return BY_PLUGIN;
}

interface VitestWorker {
  readonly config?: { readonly isolate?: boolean };
  readonly onCleanup?: (listener: () => Promise<void>) => void;
}

/** If this worker's modules live on, has its ORM closed when it ends. A set-up file has no public hook for that. */
function closesAtExit(): boolean {
  const { config, onCleanup } = (Reflect.get(globalThis, '__vitest_worker__') ?? {}) as VitestWorker;
  if (config?.isolate !== false || inSandbox || !onCleanup) return false;
  onCleanup(closeLastingOrm);
  return true;
}

/** MikroORM resolves the paths of its config against the working directory, which Vitest leaves at the top. */
function enter(directory: string): void {
  if (isMainThread) return process.chdir(directory);
  throw errors.invalidInput(
    `The project in ${directory} has a config of its own, and a thread cannot change to that directory.`,
    "Give the project `pool: 'forks'` or `'vmForks'`, or start Vitest there.",
  );
}
