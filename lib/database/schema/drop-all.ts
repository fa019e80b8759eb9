import type { EntityManager } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { migrationsTableOf, otherDatabasesOf } from '../catalog/names.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';
import { runTogether } from './run-together.js';

/**
 * Drops all tables and views, and whatever else is younger than the migrations table. What is older was there before the
 * migrations first ran, and they may rely on it. Returns false, and does nothing, on a database that it does not know.
 */
export async function dropEverything(em: EntityManager): Promise<boolean> {
  const { schema } = dialectOf(em);
  if (!schema.dropStatements) return false;
  const send: Query = sql => query(em, sql);
  const statements = await dropStatements(send, em);
  await schema.whileDropping(send, () => runTogether(em, statements));
  return true;
}

/** The statements of `dropEverything`, for a caller that runs them on a copy of this database. */
export async function dropStatements(send: Query, em: EntityManager): Promise<string[]> {
  const scope = { migrationsTable: migrationsTableOf(em), otherDatabases: otherDatabasesOf(em) };
  return (await dialectOf(em).schema.dropStatements?.(send, scope)) ?? [];
}
