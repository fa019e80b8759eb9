import { errors } from '../../errors.js';
import { stateOf } from '../catalog/state.js';
import type { MikroORM } from '../../orm/base/core.js';
import { hasJournal, recover } from '../reset/journal.js';
import { ResetTransactions } from '../reset/reset-transaction.js';
import { describeDrift, driftOf } from './drift.js';
import { Inventory } from '../catalog/inventory.js';
import { fingerprintOfMigrations, planMigration } from './migrator.js';
import { dropContents, markContents, writeMark, type Survey } from './ownership.js';
import { sharersOf } from '../location/sharing.js';

const LONGEST_LIST = 30;

/** Rebuilds a database of ours by its migrations, unless it is unchanged. On any other, runs the pending ones. */
export async function migrateSchema(orm: MikroORM, { name, contents, mark, isOurs }: Survey): Promise<void> {
  const { em } = orm;
  const migrate = planMigration(orm, 'migrations');
  // The rows of a killed run must go first, or removing them later would also remove the rows of the new migrations.
  const ems = sharersOf(orm).map(sharer => sharer.em);
  if (await hasJournal(em)) await recover(orm, new ResetTransactions(em.fork(), ems, []));

  if (!isOurs) {
    if (!contents.migrationsTable && contents.items.some(item => item.kind === 'table'))
      throw errors.invalidInput(
        `The database "${name}" has tables that no migration made, so \`schema: 'migrations'\` cannot build it.`,
        "Drop it, and the next run builds it by the migrations. To use it as it is, set `schema: 'existing'`.",
      );
    await migrate();
    return ensureNoDrift(orm, name);
  }

  const files = fingerprintOfMigrations(orm);
  const { rows } = await stateOf(em);
  if (!rows || mark?.fingerprint !== `${files}.${rows}` || mark.catalog !== contents.digest) {
    await dropContents(em, contents);
    await writeMark(em, { made: mark?.made ?? 'schema', fingerprint: '' });
    // What was made before a failure may stay, and the next run must know that it is ours and unfinished.
    await migrate().finally(() => markContents(orm, ''));
    await markContents(orm, `${files}.${(await stateOf(em)).rows}`);
  }
  await ensureNoDrift(orm, name);
}

/** `name` is that of the configured database, whichever copy of it the ORM is on. */
export async function ensureNoDrift(orm: MikroORM, name: string | undefined): Promise<void> {
  const inventory = await Inventory.of(orm);
  const differences = sharersOf(orm).flatMap(sharer => describeDrift(driftOf(sharer, inventory)));
  refuseDrift(
    name,
    differences,
    'Its schema comes from the migrations. Write one for these differences, as `npx mikro-orm migration:create` does.',
  );
}

export function refuseDrift(name: string | undefined, differences: readonly string[], fix: string): void {
  if (differences.length === 0) return;
  const more = differences.length - LONGEST_LIST;
  const lines = [...differences.slice(0, LONGEST_LIST), ...(more > 0 ? [`And ${more} more.`] : [])];
  throw errors.invalidInput(
    `The database "${name}" does not match the entities:${lines.map(line => `\n  - ${line}`).join('')}`,
    fix,
  );
}
