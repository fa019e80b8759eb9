import type { EntityManager, EntityMetadata } from '../../base/core.js';
import type { Database } from '../../mapping/database.js';
import { mayReset } from '../../databases/guard.js';
import { dialectOf, query } from '../../base/dialect.js';
import { CatalogContents } from './catalog-contents.js';
import type { Contents, ResetOptions } from './contents.js';
import { hasJournal, recover } from '../../restore/journal.js';
import { mappedContents } from './mapped-contents.js';
import { ResetIsolator } from './reset-isolator.js';
import { hasCatalog, Sessions } from '../../restore/session.js';

/** `all` are the run's ORMs, of which others may share this one's database. */
export async function openResetIsolator(
  database: Database,
  all: readonly Database[],
  options: ResetOptions,
): Promise<ResetIsolator> {
  return new ResetIsolator(database, await contentsOf(database.utility, all, options), options);
}

/** Takes back what a killed run committed, where the guard allows it. */
export async function recoverKilledRun(
  { utility: em }: Database,
  all: readonly Database[],
  kept: readonly EntityMetadata[],
  allowReset: boolean | undefined,
): Promise<void> {
  if ((await hasJournal(em)) && (await mayReset(em, allowReset))) await recover(await sessionsOf(em, all, kept));
}

async function contentsOf(em: EntityManager, all: readonly Database[], options: ResetOptions): Promise<Contents> {
  if (!hasCatalog(em)) return mappedContents(em, options);
  const sessions = await sessionsOf(em, all, options.kept);
  const contents = new CatalogContents(sessions, options, (await addressOf(em)) !== undefined);
  await contents.takeBaseline();
  return contents;
}

async function sessionsOf(
  em: EntityManager,
  all: readonly Database[],
  kept: readonly EntityMetadata[],
): Promise<Sessions> {
  const ems = [em];
  for (const { utility: other } of all) {
    if (other === em || dialectOf(other) !== dialectOf(em)) continue;
    const address = await addressOf(other);
    if (address !== undefined && address === (await addressOf(em))) ems.push(other);
  }
  return new Sessions(em, ems, kept);
}

/** Tells one database from another. One in memory has no address. */
async function addressOf(em: EntityManager): Promise<string | undefined> {
  const dialect = dialectOf(em);
  const [row] = await query(
    em,
    dialect === 'sqlite'
      ? "select file as address from pragma_database_list where name = 'main'"
      : dialect === 'mysql'
        ? "select concat_ws(' ', @@hostname, @@port, database()) as address"
        : "select concat_ws(' ', extract(epoch from pg_postmaster_start_time()), current_database()) as address",
  );
  return String(row?.address) || undefined;
}
