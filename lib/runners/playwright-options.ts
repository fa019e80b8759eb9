import type { WorkerInfo } from '@playwright/test';
import { errors } from '../errors.js';
import { importDefault } from '../orm/start/config.js';
import { isInMemory } from '../database/location/guard.js';
import { chosenIsolation } from '../setup.js';
import { state } from '../state.js';
import { importFile } from '../support/modules.js';
import { toList } from '../support/values.js';
import type { Isolation, RunnerOptions } from '../types/setup.js';

/** The modes that commit, so that a server in another process sees the rows. */
export type CommittingIsolation = Exclude<Isolation, 'transaction'>;

/** The options of `mikro-factory.config.*`, as Playwright takes them. */
export interface PlaywrightOptions extends Omit<RunnerOptions, 'isolation' | 'databasePerWorker'> {
  /** What happens between tests. Default: `'delete'`, whatever `mikro-factory.config.*` says. */
  isolation?: CommittingIsolation;
  /** Default: `false` if Playwright's config has a `webServer`, a `baseURL` or one worker. */
  databasePerWorker?: boolean;
}

export function committing<Mode extends Isolation>(mode: Mode): Mode {
  if (mode !== 'transaction') return mode;
  throw errors.invalidInput(
    "'transaction' isolation cannot work under Playwright: a server in another process would not see the rows.",
    "Use 'delete', which is the default here.",
  );
}

/** Leaves out what is `undefined`, which would hide the config file's value. */
export function toRunnerOptions(given: PlaywrightOptions, defaults: RunnerOptions): RunnerOptions {
  const defined = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  return { ...defaults, ...defined, isolation: committing(chosenIsolation(given) ?? 'delete') };
}

/** Whether a server runs that was started before any worker, and so cannot know a worker's copy of the database. */
export async function hasSharedServer({ config, project }: WorkerInfo): Promise<boolean> {
  if (config.webServer || project.use.baseURL || toList(Reflect.get(project, 'webServer') ?? []).length > 0)
    return true;
  // `config` leaves out a list of servers. The worker has loaded this file already.
  const written =
    config.configFile && ((await importDefault(config.configFile, importFile)) as { webServer?: unknown });
  return Boolean(written && toList(written.webServer ?? []).length > 0);
}

export async function ensureReachable(): Promise<void> {
  for (const { utility } of state.databases)
    if (await isInMemory(utility))
      throw errors.invalidInput(
        "The database is in this worker's memory, where the server of Playwright's config cannot see it.",
        'Use a SQLite file or a database server. If that server needs no database, set `databasePerWorker: true` in `factoryOptions`.',
      );
}

/** A single worker stays on the configured database, which also suits a server that the config does not mention. */
export function isLoneWorker({ config }: WorkerInfo, given: PlaywrightOptions): boolean {
  return config.workers === 1 && !given.databaseSuffix && !process.env.FACTORY_DB_SUFFIX;
}
