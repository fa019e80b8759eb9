import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { toOptions } from '../definition/arguments.js';
import { errors } from '../errors.js';
import { importDefault, startConfiguredOrm } from '../orm/start/config.js';
import { loadCore, type MikroORM } from '../orm/base/core.js';
import { checkDatabaseOptions, chosenIsolation, SETUP_OPTIONS, toOrm } from '../setup.js';
import { cleanUp } from '../orm/base/cleanup.js';
import type { Importer } from '../support/modules.js';
import { isObject, show, toList } from '../support/values.js';
import type { RunnerOptions, SetupOptions } from '../types/setup.js';
import { inputsOfOptions, inputsOfOrm, type Input } from './inputs.js';

/** The user's options and ORMs, found as the runners and the command line find them. */
export interface Project {
  readonly options: SetupOptions;
  readonly databaseSuffix: string | undefined;
  readonly databasePerWorker: boolean;
  readonly joinInMemory: boolean;
  readonly orms: readonly MikroORM[];
  /** The ORMs were started for us, so they are ours to close. */
  readonly started: boolean;
}

/** Carries the options of the Vitest plugin to its workers, and to the `types` command that it starts. */
export const PLUGIN_OPTIONS_VARIABLE = 'MIKRO_FACTORY_PLUGIN_OPTIONS';
export const RUNNER_OPTIONS = [...SETUP_OPTIONS, 'databaseSuffix', 'databasePerWorker', 'joinInMemory'];
const CONFIG_FILES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map(extension => `mikro-factory.config.${extension}`);

/** Adds what it reads to `inputs` as it goes, so that a watcher learns of a file that fails to load. */
export async function openProject(
  given: RunnerOptions | undefined,
  load: Importer,
  ormConfig?: string,
  inputs: Input[] = [],
  reuse?: (config: object, settings: unknown) => Promise<MikroORM | undefined>,
): Promise<Project> {
  toOptions(given, RUNNER_OPTIONS, '`useFactories`');
  inputs.push(...CONFIG_FILES.map(name => ({ kind: 'config' as const, path: resolve(name) })));
  const importer: Importer = path => {
    inputs.push({ kind: 'config', path });
    return load(path);
  };
  const ofPlugin = JSON.parse(process.env[PLUGIN_OPTIONS_VARIABLE] ?? '{}') as RunnerOptions;
  const {
    orm,
    databaseSuffix = process.env.FACTORY_DB_SUFFIX || undefined,
    databasePerWorker = true,
    joinInMemory = false,
    ...options
  } = { ...(await readConfig(importer)), ...ofPlugin, ...given };
  inputs.push(...inputsOfOptions(options));
  options.isolation = chosenIsolation(options);
  checkDatabaseOptions(options);
  if (databaseSuffix !== undefined && !/^[\w-]+$/.test(databaseSuffix)) {
    throw errors.invalidInput(
      `The database suffix "${databaseSuffix}" cannot be a part of a name.`,
      'Use letters, digits, `-` and `_`.',
    );
  }
  if (typeof databasePerWorker !== 'boolean')
    throw errors.invalidInput(`\`databasePerWorker\` is ${show(databasePerWorker)}.`, 'Give `true` or `false`.');
  if (!databasePerWorker && databaseSuffix !== undefined)
    throw errors.invalidInput(
      `\`databasePerWorker: false\` keeps the run on the configured database, and the suffix "${databaseSuffix}" asks for a copy.`,
      'Remove `databaseSuffix` and `FACTORY_DB_SUFFIX`, and put the suffix into the name in your MikroORM config.',
    );
  const choices = { databaseSuffix, databasePerWorker, joinInMemory };
  if (options.entities) return { options, ...choices, orms: [], started: false };

  const configured = orm === undefined || ormConfig !== undefined;
  const settings = [choices, options.isolation, options.schema, options.allowReset];
  const found: unknown = await (configured
    ? startConfiguredOrm(importer, ormConfig, async config => reuse?.(config, settings))
    : typeof orm === 'function'
      ? orm()
      : orm);
  const orms = toList(found ?? null).map(toOrm);
  await loadCore();
  inputs.push(...orms.flatMap(inputsOfOrm));
  return {
    options: { ...options, orm: orms },
    ...choices,
    orms,
    started: configured || typeof orm === 'function',
  };
}

export async function closeProject({ orms, started }: Project): Promise<void> {
  if (started) await cleanUp(orms.map(orm => () => orm.close(true)));
}

export async function readConfig(importer: Importer): Promise<RunnerOptions> {
  const file = CONFIG_FILES.find(name => existsSync(name));
  if (!file) return {};
  const exported = await importDefault(resolve(file), importer);
  const options: unknown = typeof exported === 'function' ? await (exported as () => unknown)() : exported;
  return toOptions(isObject(options) ? { ...options } : (options ?? null), RUNNER_OPTIONS, file);
}
