import { randomUUID } from 'node:crypto';
import { errors } from '../../errors.js';
import { noticeOncePerRun } from '../../support/notices.js';
import { showFile } from '../../support/place.js';
import { runnerProcess } from '../../support/runner-process.js';
import { messageOf } from '../../support/values.js';
import { withoutSnapshotFile } from './snapshot-file.js';
import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import { adviceFor } from '../location/advice.js';
import { digestOf } from '../catalog/inventory.js';
import { hasMigrations, inputsOfMigrations, migrationDirectories, type UnknownInput } from './migration-files.js';
import { sharersOf } from '../location/sharing.js';

type Migrator = MikroORM['migrator'];

/** A migrator remembers that its table exists, so each build needs a new one. */
export function freshMigrator(orm: MikroORM, culprit: string): Migrator {
  try {
    return new (orm.migrator.constructor as new (em: EntityManager) => Migrator)(orm.em);
  } catch (error) {
    throw errors.invalidInput(
      `${culprit} has no migrator: ${messageOf(error)}`,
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
  await withoutSnapshotFile(em, () => migrator.up()).catch((error: unknown) => {
    // Version 6 may lose its listeners as it starts, but its error has the name.
    running ??= (error as { migration?: { name?: string } } | undefined)?.migration?.name;
    if (running === undefined) throw error;
    throw errors.invalidInput(
      `The migration ${running} failed: ${messageOf(error)}`,
      adviceFor((error as { cause?: unknown }).cause ?? error) ?? 'Correct it, and run the tests again.',
      error,
    );
  });
}

/** Gives the work of migrating a database for all ORMs on it. It fails now if that work could not even begin. */
export function planMigration(orm: MikroORM, build: 'migrations' | 'migrate'): () => Promise<void> {
  const culprit = build === 'migrate' ? "'migrate' isolation" : "`schema: 'migrations'`";
  const found = sharersOf(orm).filter(hasMigrations);
  const steps = (found.length > 0 ? found : [orm]).map(each => [each.em, freshMigrator(each, culprit)] as const);
  if (found.length === 0 && build === 'migrations')
    throw errors.invalidInput(
      `${culprit} found no migrations in \`migrationsList\` or in ${migrationDirectories(orm).map(showFile).join(', ')}.`,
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
  const doubts = inputs.flatMap(each => each.doubts);
  if (doubts[0])
    noticeOncePerRun(
      `The migrations run again in each test run, because ${doubts[0].reason}, so not all that they read is known.`,
    );
  return digestOf([...inputs.flatMap(each => each.parts), ...doubts.map(doubt => runFor(doubt, sharers))]);
}

const randomIds = new WeakMap<object, string>();

/** The same for all workers and spec files of a run. Where runs cannot be told apart, each `start` counts as one. */
function runFor({ loaded }: UnknownInput, start: object): string {
  const { pid, started, startsOften, watches } = runnerProcess();
  if (startsOften && started && !watches) return `${pid} ${started}`;
  const scope = watches ? start : (loaded ?? start);
  const id = randomIds.get(scope) ?? randomUUID();
  randomIds.set(scope, id);
  return id;
}
