import { errors } from '../../errors.js';
import { messageOf } from '../../support/values.js';
import { dropEverything } from '../catalog/drop-all.js';
import { withoutSnapshotFile } from '../catalog/snapshot-file.js';
import type { EntityManager, MikroORM } from '../core.js';
import { dialectOf, query, quote, runTogether } from '../dialect.js';
import { additionsFor } from './additions.js';
import { describeDrift, driftOf } from './drift.js';
import { creationScript, generate, statementsOf } from './generator.js';
import { Inventory } from './inventory.js';
import { locate, type Location } from './location.js';
import { readMark, writeMark } from './mark.js';
import { fingerprintOf, isStillOurs, markContents, withoutIdleMigrator } from './ownership.js';
import { sharersOf } from './sharing.js';

type Migrator = MikroORM['migrator'];

const LONGEST_LIST = 30;

/** The ORMs whose databases held only what we made when the run began. */
const owners = new WeakSet<MikroORM>();

/**
 * Makes a test database ready for a run. With `'schema'`, what we did not make is never dropped or altered. `'migrate'`
 * is the user's word that everything may go. The caller has asked the guard.
 */
export async function prepareSchema(orm: MikroORM, by: 'schema' | 'migrate'): Promise<void> {
  const { em } = orm;
  const [location, ...others] = await open(orm);
  if (dialectOf(em) === 'mongo') return by === 'migrate' ? rebuildSchema(orm, by) : generate(orm, 'create');

  const inventory = await Inventory.of(orm);
  const contents = await withoutIdleMigrator(inventory);
  const isEmpty = contents.items.length === 0;
  // A mark speaks for one database, and one in memory has no next run.
  const mayOwn = !location.inMemory && others.every(other => other.name === location.name);
  const mark = mayOwn ? await readMark(em) : undefined;
  const fingerprint = mayOwn ? await fingerprintOf(orm) : '';
  const isOurs = mayOwn && (isEmpty || (mark !== undefined && (await isStillOurs(orm, mark, contents, fingerprint))));
  if (isOurs) owners.add(orm);
  else owners.delete(orm);

  if (by === 'migrate') {
    if (isOurs && !mark) await writeMark(em, { made: 'schema', fingerprint: '' });
    return rebuildSchema(orm, by);
  }
  if (!isOurs) return isEmpty ? create(orm) : complete(orm, orm, inventory, location);
  if (mark?.fingerprint === fingerprint && mark.catalog === contents.digest) return;

  if (!isEmpty) await dropContents(em, contents);
  await writeMark(em, { made: mark?.made ?? 'schema', fingerprint });
  try {
    await create(orm);
  } catch (error) {
    // MySQL keeps what was created before the failure, and the next run must know that it is ours.
    if (dialectOf(em) === 'mysql') await markContents(orm, '');
    throw error;
  }
  await markContents(orm, fingerprint);
}

/** Runs the migrations on a test database that holds nothing, and leaves any other as it is. */
export async function migrateIfEmpty(orm: MikroORM): Promise<void> {
  await open(orm);
  if (dialectOf(orm.em) === 'mongo') return;
  if ((await withoutIdleMigrator(await Inventory.of(orm))).items.length === 0) await prepareSchema(orm, 'migrate');
}

/** The reset of `'schema'` isolation, which drops the entities' tables, and of `'migrate'`, which drops everything. */
export async function rebuildSchema(orm: MikroORM, by: 'schema' | 'migrate'): Promise<void> {
  const { em } = orm;
  const migrator = by === 'migrate' ? freshMigrator(orm) : undefined;
  if (!migrator || !(await dropEverything(em)))
    await withoutForeignKeys(em, () => generate(orm, 'drop', { dropMigrationsTable: true }));
  if (!migrator) return generate(orm, 'create');
  await withoutSnapshotFile(em, () => migrator.up());
  if (owners.has(orm)) await markContents(orm, 'migrations');
}

/** Connects, and creates the database if it is missing. */
async function open(orm: MikroORM): Promise<[Location, ...Location[]]> {
  if ((await locate(orm.em))[0]?.missing) {
    await orm.schema.ensureDatabase({ forceCheck: true });
    await writeMark(orm.em, { made: 'database', fingerprint: '' });
  }
  return (await locate(orm.em)) as [Location, ...Location[]];
}

/** `dropEverything` spares routines that migrations may rely on, but these came from the entities. */
async function dropContents(em: EntityManager, { items }: Inventory): Promise<void> {
  await dropEverything(em);
  if (dialectOf(em) !== 'mysql') return;
  for (const { name } of items.filter(item => item.kind === 'routine'))
    for (const kind of ['function', 'procedure']) await query(em, `drop ${kind} if exists ${quote(em, name)}`);
}

/** Builds the schema of every ORM that shares this empty database. */
async function create(orm: MikroORM): Promise<void> {
  const [first = orm, ...others] = sharersOf(orm);
  await runTogether(orm.em, await statementsOf(first, await creationScript(first)));
  for (const other of others) await complete(orm, other, await Inventory.of(orm), (await open(orm))[0], false);
}

/** Adds the missing tables and columns of `described`, or changes nothing and lists the differences. */
async function complete(
  orm: MikroORM,
  described: MikroORM,
  inventory: Inventory,
  { name }: Location,
  heedMigrations = true,
): Promise<void> {
  const drift = driftOf(described, inventory);
  const migrations = heedMigrations ? inventory.migrationsTable : undefined;
  const differences = migrations ? describeDrift(drift) : drift.conflicts;
  const fix = 'Change it by hand, or drop it, so that the next run builds it from the entities.';
  if (differences.length > 0) {
    const more = differences.length - LONGEST_LIST;
    const lines = [...differences.slice(0, LONGEST_LIST), ...(more > 0 ? [`And ${more} more.`] : [])];
    throw errors.invalidInput(
      `The database "${name}" does not match the entities:${lines.map(line => `\n  - ${line}`).join('')}`,
      migrations
        ? `It has the migrations table ${migrations.name}, so it is left as it is. Run the pending migrations on it, or write one for these differences.`
        : `It holds what mikro-factory did not make, so it is not altered. ${fix}`,
    );
  }
  const statements = await additionsFor(described, inventory, drift);
  if (statements.length === 0) return;
  await runTogether(orm.em, statements).catch((error: unknown) => {
    throw errors.invalidInput(
      `The database "${name}" did not take its missing tables and columns: ${messageOf(error)}`,
      fix,
      error,
    );
  });
}

/** SQLite checks foreign keys while it drops a table, which tables in a circle cannot pass. */
async function withoutForeignKeys(em: EntityManager, work: () => Promise<void>): Promise<void> {
  if (dialectOf(em) !== 'sqlite') return work();
  await query(em, 'pragma foreign_keys = off');
  await work().finally(() => query(em, 'pragma foreign_keys = on'));
}

/** A migrator remembers that its table exists, so each rebuild needs a new one. */
function freshMigrator(orm: MikroORM): Migrator {
  try {
    return new (orm.migrator.constructor as new (em: EntityManager) => Migrator)(orm.em);
  } catch (error) {
    throw errors.invalidInput(
      `'migrate' isolation has no migrator: ${messageOf(error)}`,
      'Install @mikro-orm/migrations, and add `Migrator` to `extensions`.',
      error,
    );
  }
}
