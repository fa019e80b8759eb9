import { toChoice, toFunction, toOptions } from './definition/arguments.js';
import { BEHAVIOUR_OPTIONS, toBehaviour } from './definition/behaviour.js';
import { checkModifications } from './definition/definition.js';
import { findFactoryFiles, loadFactoryFile } from './definition/loader.js';
import { registry } from './definition/registry.js';
import { rewindSequences } from './definition/sequences.js';
import { rewindStubKeys } from './engine/model/plain-model.js';
import { DEFAULT_LIMITS } from './engine/plan/environment.js';
import { Random } from './engine/random/random.js';
import { errors } from './errors.js';
import { watchFlushes } from './orm/sync/auto-refresh.js';
import { loadCore, type EntityManager, type MikroORM } from './orm/base/core.js';
import { Database, Databases } from './orm/mapping/database.js';
import { toGenerators } from './orm/mapping/generators.js';
import { PlainReferences } from './orm/mapping/references.js';
import { LATE_WORK, stopWatching } from './database/late-work.js';
import { discoverWithoutDatabase } from './orm/start/offline.js';
import { watchRollbacks } from './orm/write/rollback-watch.js';
import { stopRouting } from './orm/write/routing.js';
import { replaceState, State, state } from './state.js';
import { datedSeed, pinTime } from './values/believable/time.js';
import { importFile, type Importer } from './support/modules.js';
import { isObject, show, toList, type Data } from './support/values.js';
import type { Isolation, Limits, SetupOptions } from './types/setup.js';
import { inTurn } from './support/in-turn.js';

export const ISOLATIONS = ['transaction', 'delete', 'schema', 'migrate', 'none'] as const;

const SCHEMA_SOURCES = ['auto', 'migrations', 'entities', 'existing'] as const;

const REPEATABLE_SEED = 1;

export const SETUP_OPTIONS = [
  ...['orm', 'entities', 'metadataProvider', 'factories', 'faker', 'locale', 'seed', 'services', 'optional', 'limits'],
  ...['schema', 'isolation', 'keep', 'allowReset', 'onReset', 'globalStories', 'autoRefresh', 'lateWork'],
  ...['generators', 'references', 'showRows', 'repeatable'],
  ...BEHAVIOUR_OPTIONS,
];

export async function setup(options: SetupOptions = {}, importer: Importer = importFile): Promise<void> {
  toOptions(options, SETUP_OPTIONS, '`setup`');
  await setupExactly({ ...options, isolation: chosenIsolation(options) }, importer);
}

/** `FACTORY_ISOLATION`, or else the option. */
export function chosenIsolation(options: Pick<SetupOptions, 'isolation'>): Isolation | undefined {
  const chosen = process.env.FACTORY_ISOLATION;
  return chosen ? toChoice(chosen, ISOLATIONS, '`FACTORY_ISOLATION`') : options.isolation;
}

/** As `setup`, for a caller that has checked the names of the options and chosen the isolation. */
export async function setupExactly(options: SetupOptions, importer: Importer): Promise<void> {
  const next = configure(options);
  const files =
    options.factories === false
      ? []
      : findFactoryFiles(options.factories === undefined ? undefined : toList(options.factories));
  const generators = toGenerators(options.generators);
  next.catalog = await bind(options);
  next.references = new PlainReferences(next.catalog, options.references);
  for (const database of next.databases) database.generators = generators;
  await teardown();
  for (const { utility } of next.databases) stopWatching(utility);
  replaceState(next);
  try {
    if (options.repeatable) {
      next.cleanups.push(pinTime());
      rewindSequences();
      rewindStubKeys();
    }
    if (options.repeatable || options.seed !== undefined || process.env.FACTORY_SEED)
      await next.random.seed([next.seed]);
    next.cleanups.push(...next.databases.map(({ utility }) => watchRollbacks(utility)));
    if (options.autoRefresh)
      next.cleanups.push(
        ...next.databases.map(database => watchFlushes(database, () => state.saved.concat(...state.savedAround))),
      );
    for (const file of files) next.loaded.push(...(await loadFactoryFile(file, importer)));
    checkModifications();
    next.ready = true;
  } catch (error) {
    await teardown();
    throw error;
  }
}

export async function teardown(): Promise<void> {
  await inTurn(state.cleanups.splice(0).reverse()).finally(() => {
    stopRouting();
    state.random.release();
    registry.remove(state.loaded);
    replaceState(new State());
  });
}

function configure(options: SetupOptions): State {
  for (const name of ['showRows', 'repeatable'] as const)
    if (options[name] !== undefined && typeof options[name] !== 'boolean')
      throw errors.invalidInput(`\`${name}\` is ${show(options[name])}.`, 'Give `true` or `false`.');
  checkDatabaseOptions(options);
  if (options.lateWork !== undefined) toChoice(options.lateWork, LATE_WORK, '`lateWork`');
  if (options.onReset !== undefined) toFunction(options.onReset, '`onReset`');
  const usualSeed = options.repeatable ? REPEATABLE_SEED : (process.env.MIKRO_FACTORY_RUN_SEED ?? datedSeed());
  return Object.assign(new State(), {
    options,
    defaults: toBehaviour({ ...options }),
    limits: toLimits(toOptions(options.limits, Object.keys(DEFAULT_LIMITS), '`limits`')),
    services: options.services ?? {},
    optional: toChoice(options.optional ?? 'random', ['random', 'always', 'never'], '`optional`'),
    random: new Random(options.faker, options.locale),
    seed: toSeed(process.env.FACTORY_SEED || (options.seed ?? usualSeed)),
  });
}

/** Checks the options that decide what happens to a database, before a run touches one. */
export function checkDatabaseOptions({ schema = 'auto', isolation }: SetupOptions): void {
  toChoice(schema, SCHEMA_SOURCES, '`schema`');
  if (isolation !== undefined) toChoice(isolation, ISOLATIONS, '`isolation`');
  const rebuilds = isolation === 'migrate' || isolation === 'schema';
  if ((schema === 'existing' && rebuilds) || (schema === 'entities' && isolation === 'migrate'))
    throw errors.invalidInput(
      `\`isolation: '${isolation}'\` builds the schema in a way that \`schema: '${schema}'\` rules out.`,
      "Remove one of them. `'transaction'` and `'delete'` isolation go with every `schema`.",
    );
}

/** Parallel workers inherit the environment, and so share one seed. */
export function shareSeedWithWorkers(): void {
  process.env.MIKRO_FACTORY_RUN_SEED ??= String(datedSeed());
}

function toSeed(seed: unknown): number {
  if (/^\d+$/.test(String(seed)) && Number.isSafeInteger(Number(seed))) return Number(seed);
  throw errors.invalidInput(
    `The seed ${show(seed)} is not a whole number.`,
    'Set `FACTORY_SEED` or `seed` to the number that a failing run printed.',
  );
}

function toLimits(given: Data): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    const limit = given[name] ?? limits[name];
    if (typeof limit !== 'number' || !(limit >= 1))
      throw errors.invalidInput(`The limit \`${name}\` is ${show(limit)}.`, 'Give a number from 1 up.');
    limits[name] = limit;
  }
  return limits;
}

async function bind({ orm, entities, metadataProvider }: SetupOptions): Promise<Databases | undefined> {
  if (orm === undefined && entities === undefined) return undefined;
  if (orm !== undefined && entities !== undefined)
    throw errors.invalidInput('`setup` was given both `orm` and `entities`.', 'Give one: the ORM knows its entities.');
  await loadCore();
  if (entities) return new Databases([new Database(await discoverWithoutDatabase(entities, metadataProvider), false)]);
  return new Databases(toList(orm).map(toDatabase));
}

/** A Seeder has an EntityManager and no ORM, so one may stand for the other. */
function toDatabase(given: unknown): Database {
  return isObject(given) && 'getUnitOfWork' in given
    ? Database.around(given as EntityManager)
    : new Database(toOrm(given), true);
}

export function toOrm(orm: unknown): MikroORM {
  if (isObject(orm) && 'getMetadata' in orm && 'em' in orm && orm.em) return orm as MikroORM;
  throw errors.invalidInput(
    `\`orm\` is ${show(orm, -1)}, not a started ORM.`,
    'Pass what `await MikroORM.init(...)` gives.',
  );
}
