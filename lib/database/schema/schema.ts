import { errors } from '../../errors.js';
import { messageOf } from '../../support/values.js';
import type { SchemaSource } from '../../types/setup.js';
import { dropEntityTables, dropEverything } from './drop-all.js';
import type { MikroORM } from '../../orm/base/core.js';
import { dropJournal, hasJournal } from '../reset/journal.js';
import { additionsFor } from './additions.js';
import { adviceFor } from '../location/advice.js';
import { describeDrift, driftOf } from './drift.js';
import { creationScript, generate, statementsOf } from './generator.js';
import { Inventory } from '../catalog/inventory.js';
import { confirmGuard } from '../location/guard.js';
import { locate, type Location } from '../location/location.js';
import { createDatabase } from '../location/management.js';
import { migrateSchema, refuseDrift } from './migrated-schema.js';
import { freshMigrator, migrateUp, planMigration } from './migrator.js';
import { dropContents, fingerprintOf, isStillOurs, markContents, readMark, writeMark } from './ownership.js';
import { sharersOf } from '../location/sharing.js';
import { dialectOf } from '../dialects/index.js';
import { runTogether } from './run-together.js';
import { hasMigrations } from './migration-files.js';
import { noticeOncePerRun } from '../../support/notices.js';

/** The `schema` option, or `'migrate'` isolation, by which the user allows everything to be dropped. */
export type Build = SchemaSource | 'migrate';

/** The ORMs whose databases held only what we made when the run began. */
const owners = new WeakSet<MikroORM>();

/** Makes a test database ready for a run. The caller has checked that it may be reset. */
export async function prepareSchema(orm: MikroORM, by: Build): Promise<void> {
  const { em } = orm;
  const [location, ...others] = await openDatabase(orm);
  if (by === 'existing') return;
  if (dialectOf(em).features.storesDocuments) {
    if (by === 'migrations') return planMigration(orm, by)();
    return by === 'migrate' ? rebuildSchema(orm, by) : generate(orm, 'create');
  }

  const inventory = await Inventory.of(orm);
  const contents = await inventory.withoutIdleMigrator();
  const isEmpty = contents.items.length === 0;
  // A mark covers a single database, and a database in memory does not last until the next run.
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
  if (by === 'migrations') return migrateSchema(orm, { name: location.name, contents, mark, isOurs });
  if (mark?.fingerprint === fingerprint && mark.catalog === contents.digest) return;
  if (by === 'auto' && !isOurs && !isEmpty) return complete(orm, orm, inventory, location);
  if (by === 'auto' && hasMigrations(orm))
    noticeOncePerRun(
      "The test database is built from the entities, not by your migrations. Set `schema: 'migrations'` to use them, or `schema: 'entities'` to hide this line.",
    );

  if (!isEmpty && !dialectOf(em).schema.dropStatements) await dropEntityTables(orm);
  await dropContents(em, contents);
  // The journal of a killed run would bring back rows of the dropped schema.
  if (await hasJournal(em)) await dropJournal(em);
  if (!mayOwn) return create(orm);
  owners.add(orm);
  await writeMark(em, { made: mark?.made ?? 'schema', fingerprint });
  try {
    await create(orm);
  } catch (error) {
    // What was created before the failure stays, and the next run must know that it is ours.
    if (dialectOf(em).schema.commitsDdl) await markContents(orm, '');
    throw error;
  }
  await markContents(orm, fingerprint);
}

/** Runs the migrations on a test database that holds nothing, and leaves any other as it is. */
export async function migrateIfEmpty(orm: MikroORM): Promise<void> {
  await openDatabase(orm);
  if (dialectOf(orm.em).features.storesDocuments) return;
  const inventory = await Inventory.of(orm);
  if ((await inventory.withoutIdleMigrator()).items.length === 0) await prepareSchema(orm, 'migrate');
}

/** The reset of `'schema'` isolation, which drops the entities' tables, and of `'migrate'`, which drops everything. */
export async function rebuildSchema(orm: MikroORM, by: 'schema' | 'migrate'): Promise<void> {
  const { em } = orm;
  const migrator = by === 'migrate' ? freshMigrator(orm, "'migrate' isolation") : undefined;
  if (!migrator || !(await dropEverything(em))) await dropEntityTables(orm);
  if (!migrator) return generate(orm, 'create');
  await migrateUp(em, migrator);
  if (owners.has(orm)) await markContents(orm, 'migrations');
}

/** Connects, and creates the database if it is missing. */
export async function openDatabase(orm: MikroORM): Promise<[Location, ...Location[]]> {
  await confirmGuard(orm.em);
  const locations = (await locate(orm.em)) as [Location, ...Location[]];
  const [{ missing, name }] = locations;
  if (!missing || !name) return locations;
  await createDatabase(orm, name);
  await writeMark(orm.em, { made: 'database', fingerprint: '' });
  return (await locate(orm.em)) as typeof locations;
}

/** Builds the schema of every ORM that shares this empty database. */
async function create(orm: MikroORM): Promise<void> {
  const [first = orm, ...others] = sharersOf(orm);
  await runTogether(orm.em, await statementsOf(first, await creationScript(first)));
  for (const other of others) await complete(orm, other, await Inventory.of(orm), (await openDatabase(orm))[0], false);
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
  refuseDrift(
    name,
    differences,
    migrations
      ? `It has the migrations table ${migrations.name}, so it is left as it is. Run the pending migrations on it, or write one for these differences.`
      : `It holds what mikro-factory did not make, so it is not altered. ${fix}`,
  );
  const statements = await additionsFor(described, inventory, drift);
  if (statements.length === 0) return;
  await runTogether(orm.em, statements).catch((error: unknown) => {
    throw errors.invalidInput(
      `The database "${name}" did not take its missing tables and columns: ${messageOf(error)}`,
      adviceFor(error) ?? fix,
      error,
    );
  });
}
