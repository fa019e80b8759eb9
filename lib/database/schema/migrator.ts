import { randomUUID } from 'node:crypto';
import { errors } from '../../errors.js';
import { noticeOncePerRun } from '../../support/notices.js';
import { oncePerRun } from '../../support/shared-run.js';
import { showFile } from '../../support/place.js';
import { runnerProcess } from '../../support/runner-process.js';
import { messageOf } from '../../support/values.js';
import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import { adviceFor } from '../location/advice.js';
import { digestOf } from '../catalog/inventory.js';
import { hasMigrations, inputsOfMigrations, migrationDirectories, type UnknownInput } from './migration-files.js';
import { sharersOf } from '../location/sharing.js';

type Migrator = MikroORM['migrator'];

/** A migrator remembers that its table exists, so each build needs a new one. */
export function freshMigrator(orm: MikroORM, option: string): Migrator {
  try {
    return new (orm.migrator.constructor as new (em: EntityManager) => Migrator)(orm.em);
  } catch (error) {
    throw errors.invalidInput(
      `${option} has no migrator: ${messageOf(error)}`,
      'Install @mikro-orm/migrations, and add `Migrator` to `extensions`.',
      error,
    );
  }
}

/** Runs the pending migrations, and names the one that fails. */
export async function migrateUp(em: EntityManager, migrator: Migrator): Promise<void> {
  let running: string | undefined;
  migrator.on('migrating', ({ name }) => void (running = name));
  migrator.on('migrated', () => void (running = undefined));
  // The migrator would overwrite the project's snapshot file with the test database's schema.
  const options = em.config.get('migrations');
  const { snapshot } = options;
  options.snapshot = false;
  try {
    await migrator.up();
  } catch (error) {
    // MikroORM 6 may drop these listeners when its migrator starts, but its error names the migration.
    running ??= (error as { migration?: { name?: string } } | undefined)?.migration?.name;
    if (running === undefined) throw error;
    throw errors.invalidInput(
      `The migration ${running} failed: ${messageOf(error)}`,
      adviceFor((error as { cause?: unknown }).cause ?? error) ?? 'Correct it, and run the tests again.',
      error,
    );
  } finally {
    options.snapshot = snapshot;
  }
}

/** Gives a function that migrates a database for all ORMs on it. Throws now if there is nothing to run. */
export function planMigration(orm: MikroORM, build: 'migrations' | 'migrate'): () => Promise<void> {
  const option = build === 'migrate' ? "'migrate' isolation" : "`schema: 'migrations'`";
  const found = sharersOf(orm).filter(hasMigrations);
  const steps = (found.length > 0 ? found : [orm]).map(each => [each.em, freshMigrator(each, option)] as const);
  if (found.length === 0 && build === 'migrations')
    throw errors.invalidInput(
      `${option} found no migrations in \`migrationsList\` or in ${migrationDirectories(orm).map(showFile).join(', ')}.`,
      "Set `migrations.path` in the MikroORM config, or use `schema: 'entities'`.",
    );
  return async () => {
    for (const [em, migrator] of steps) await migrateUp(em, migrator);
  };
}

/** Changes with the migrations. If not all that they read is known, it also changes with each run. */
export function fingerprintOfMigrations(orm: MikroORM): string {
  const sharers = sharersOf(orm);
  const inputs = sharers.map(inputsOfMigrations);
  const unknowns = inputs.flatMap(each => each.unknowns);
  if (unknowns[0])
    noticeOncePerRun(
      `The migrations run again in each test run, because ${unknowns[0].reason}, so not all that they read is known.`,
    );
  return digestOf([...inputs.flatMap(each => each.parts), ...unknowns.map(unknown => runIdFor(unknown, sharers))]);
}

/** As `fingerprintOfMigrations`, but under the Vitest plugin only the first spec file reads the files, unless `anew`. */
export async function fingerprintOfMigrationsInRun(orm: MikroORM, anew: boolean): Promise<string> {
  const configs = sharersOf(orm).map(({ config }) => config);
  // Listed migrations are loaded classes, which may differ from one spec file to the next.
  if (configs.some(config => config.get('migrations').migrationsList)) return fingerprintOfMigrations(orm);
  const keys = ['migrations', 'baseDir', 'schema', 'charset', 'collate', 'preferTs'] as const;
  const settings = configs.map(config => keys.map((key): unknown => config.get(key)));
  return oncePerRun(['migrations', settings], () => fingerprintOfMigrations(orm), anew);
}

const randomIds = new WeakMap<object, string>();

/** An id that all workers and spec files of a run share. Where runs cannot be told apart, each `start` gets its own. */
function runIdFor({ loaded }: UnknownInput, start: object): string {
  const { pid, started, startsOften, watches } = runnerProcess();
  if (startsOften && started && !watches) return `${pid} ${started}`;
  const scope = watches ? start : (loaded ?? start);
  const id = randomIds.get(scope) ?? randomUUID();
  randomIds.set(scope, id);
  return id;
}
