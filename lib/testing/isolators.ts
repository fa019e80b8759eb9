import { modelFor } from '../engine/plan/lookup.js';
import type { Database } from '../orm/mapping/database.js';
import { EntityModel } from '../orm/mapping/entity-model.js';
import { ensureMayReset } from '../database/location/guard.js';
import { NO_ISOLATION, type Isolator } from '../database/isolator.js';
import { hasJournal } from '../database/reset/journal.js';
import type * as Resets from '../database/reset/open.js';
import { TransactionIsolator } from '../database/rollback/transaction-isolator.js';
import { keepsFailure } from '../database/workers/kept.js';
import type { EntityManager } from '../orm/base/core.js';
import { state } from '../state.js';
import { onDemand } from '../support/on-demand.js';
import type { Isolation } from '../types/setup.js';
import { runLockOf } from './run-database.js';
import { dialectOf } from '../database/dialects/index.js';

const resets = onDemand<typeof Resets>(() => require('../database/reset/open.js'));

function defaultIsolation(em: EntityManager): Isolation {
  if (dialectOf(em).rollback) return 'transaction';
  return dialectOf(em).features.storesDocuments ? 'delete' : 'schema';
}

/** Refuses a mode that could harm a database which is not for tests. A runner may not even leave rows in one. */
export async function checkIsolation(
  em: EntityManager,
  mode: Isolation | undefined,
  allowReset: boolean | undefined,
  byRunner: boolean,
): Promise<void> {
  const chosen = mode ?? defaultIsolation(em);
  if (chosen === 'transaction' || (chosen === 'none' && !byRunner)) return;
  const action = {
    delete: 'empty its tables',
    schema: 'drop its tables',
    migrate: 'drop its tables',
    none: "leave the tests' rows in it",
  }[chosen];
  const { FACTORY_ISOLATION } = process.env;
  const variable = FACTORY_ISOLATION === chosen ? 'FACTORY_ISOLATION' : keepsFailure() && byRunner && 'FACTORY_KEEP';
  await ensureMayReset(em, allowReset, `'${chosen}' isolation${variable ? ` under \`${variable}\`` : ''}`, action);
}

/** Also takes back what a killed run left. */
export async function openIsolator(database: Database, mode: Isolation | undefined): Promise<Isolator> {
  const { databases, options } = state;
  const chosen = mode ?? defaultIsolation(database.utility);
  if (chosen === 'none') return NO_ISOLATION;
  const kept = (options.keep ?? [])
    .map(entity => modelFor(state, entity))
    .filter(model => model instanceof EntityModel)
    .map(model => model.meta);
  const lock = await runLockOf(database.orm);
  if (chosen !== 'transaction') await lock.keepOthersOut();
  if (await hasJournal(database.utility))
    await resets().recoverKilledRun(database, databases, kept, options.allowReset, lock);
  if (chosen === 'transaction') return TransactionIsolator.open(database.utility);
  const migrated = options.schema === 'migrations';
  return resets().openResetIsolator(database, databases, {
    // A schema is built again in the way that it was built.
    mode: migrated && chosen === 'schema' ? 'migrate' : chosen,
    kept,
    asFound: mode !== options.isolation,
    seeded: migrated || options.schema === 'existing',
  });
}
