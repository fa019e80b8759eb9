import { join, sep } from 'node:path';
import type { TestUserConfig, VitestPluginContext } from 'vitest/node' with { 'resolution-mode': 'import' };
import { toOptions } from '../definition/arguments.js';
import { errors } from '../errors.js';
import { remember, toList } from '../support/values.js';
import { RUNNER_OPTIONS } from '../testing/project.js';
import type { RunnerOptions } from '../types/setup.js';
import { Leader } from './plugin/leader.js';
import { PluginProject } from './plugin/project.js';

export type { ExpectedEntity } from '../types/vitest.mjs' with { 'resolution-mode': 'import' };

const pathOf = (file: string): string => join(__dirname, file).replaceAll(sep, '/');
const SETUP_FILE = pathOf('vitest-setup.mjs');
/** Vite would compile a linked copy of this package, which is CommonJS. */
const OWN_FILES = new RegExp(`${pathOf('..').replace(/[^\w/]/g, '\\$&')}/(?!runners/vitest-setup)`);

/** Keyed by the resolved config, which is new after a restart. */
const leaders = new WeakMap<object, Leader>();

/**
 * The Vitest plugin: starts the ORM, prepares the schema, loads the factories and isolates each test.
 * Options that are not plain JSON data, such as functions and classes, go in `mikro-factory.config.*`.
 */
export function mikroFactory(options?: Omit<RunnerOptions, 'orm' | 'faker' | 'metadataProvider'>): { name: string } {
  const serialized = serializeOptions(options);
  const plugin = {
    name: 'mikro-factory',
    config(config: { test?: TestUserConfig }) {
      const test = (config.test ??= {});
      test.setupFiles = [...new Set([SETUP_FILE, ...toList(test.setupFiles ?? [])])];
      // In Vitest 5, a project that shares the server of its parent config gets nothing from this hook.
      return { test: { sharedViteServer: false, server: { deps: { external: [OWN_FILES] } } } };
    },
    configureVitest({ vitest, project }: VitestPluginContext) {
      if (!project.config.setupFiles.includes(SETUP_FILE))
        throw errors.invalidInput(
          `The Vitest project "${project.name}" lacks the set-up file of \`mikroFactory\`.`,
          "Put `mikroFactory()` in that project's own `plugins`.",
        );
      // The hooks of the user's set-up files must come after ours.
      for (const { sequence } of [vitest.config, project.config]) sequence.setupFiles = 'list';
      return remember(leaders, vitest.config, () => new Leader(vitest)).add(new PluginProject(project, serialized));
    },
  };
  return plugin;
}

/** The plugin runs in Vitest's main process, so only plain data reaches the workers. */
function serializeOptions(given: unknown): string {
  const options = toOptions(given, RUNNER_OPTIONS, '`mikroFactory`');
  for (const [name, value] of Object.entries(options))
    if (!isJson(value, []))
      throw errors.invalidInput(
        `The option \`${name}\` of \`mikroFactory\` is not plain JSON data, so it cannot be sent to Vitest's workers.`,
        `Move \`${name}\` to the default export of mikro-factory.config.ts (or .js), which each worker loads.`,
      );
  return JSON.stringify(options);
}

function isJson(value: unknown, parents: readonly unknown[]): boolean {
  if (typeof value !== 'object' || value === null)
    return value === null || Number.isFinite(value) || ['undefined', 'string', 'boolean'].includes(typeof value);
  const isPlain = ([Object.prototype, Array.prototype, null] as unknown[]).includes(Object.getPrototypeOf(value));
  return isPlain && !parents.includes(value) && Object.values(value).every(each => isJson(each, [...parents, value]));
}
