import type { EntityManager, EntityMetadata } from '../../orm/base/core.js';
import { mayReset } from '../location/guard.js';
import { askIdentity } from '../location/location.js';
import type { RunLock } from '../workers/run-lock.js';
import { CatalogContents } from './catalog-contents.js';
import { hasJournal, recover } from './journal.js';
import { mappedContents } from './mapped-contents.js';
import { ResetIsolator, type ResetOptions } from './reset-isolator.js';
import { hasCatalog, ResetTransactions } from './reset-transaction.js';
import { dialectOf } from '../dialects/index.js';
import type { IsolatedOrm } from '../isolator.js';

/** `all` are the run's ORMs, of which others may share this one's database. */
export async function openResetIsolator(
  database: IsolatedOrm,
  all: readonly IsolatedOrm[],
  options: ResetOptions,
): Promise<ResetIsolator> {
  const { orm, utility: em } = database;
  if (!hasCatalog(em)) return new ResetIsolator(database, await mappedContents(em, options), options);
  const transactions = await transactionsOf(em, all, options.kept);
  const contents = new CatalogContents(orm, transactions, options, (await askIdentity(em)).name !== '');
  await contents.takeBaseline();
  return new ResetIsolator(database, contents, options);
}

/** Takes back what a killed run committed, where the guard allows it. The `lock` shows that no live run wrote the journal. */
export async function recoverKilledRun(
  { orm, utility: em }: IsolatedOrm,
  all: readonly IsolatedOrm[],
  kept: readonly EntityMetadata[],
  allowReset: boolean | undefined,
  lock: RunLock,
): Promise<void> {
  if (!(await hasJournal(em)) || !(await mayReset(em, allowReset))) return;
  await lock.inTurn(async () => {
    // A run that began at the same time may have recovered the database already.
    if (await hasJournal(em)) await recover(orm, await transactionsOf(em, all, kept));
  });
}

async function transactionsOf(
  em: EntityManager,
  all: readonly IsolatedOrm[],
  kept: readonly EntityMetadata[],
): Promise<ResetTransactions> {
  const ems = [em];
  for (const { utility: other } of all) {
    if (other === em || dialectOf(other) !== dialectOf(em)) continue;
    const [here, there] = [await askIdentity(em), await askIdentity(other)];
    // A database in memory has no name, and no other ORM shares it.
    if (here.name && here.name === there.name && here.server === there.server) ems.push(other);
  }
  return new ResetTransactions(em, ems, kept);
}
