import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { migrationsTableOf, otherDatabasesOf } from '../catalog/names.js';
import { dialectOf } from '../dialects/index.js';
import { generate } from './generator.js';
import { runTogether } from './run-together.js';

/**
 * Drops all tables and views, and whatever else is younger than the migrations table. What is older was there before the
 * migrations first ran, and they may rely on it. Returns false, and does nothing, on a database that it does not know.
 */
export async function dropEverything(em: EntityManager): Promise<boolean> {
  const statements = await dropStatements(em);
  if (statements) await whileDropping(em, () => runTogether(em, statements));
  return statements !== undefined;
}

/** The statements of `dropEverything`, for a caller that runs them on a copy of this database. */
export async function dropStatements(em: EntityManager): Promise<string[] | undefined> {
  const scope = { migrationsTable: migrationsTableOf(em), otherDatabases: otherDatabasesOf(em) };
  return dialectOf(em).schema.dropStatements?.(sql => query(em, sql), scope);
}

export function dropEntityTables(orm: MikroORM): Promise<void> {
  return whileDropping(orm.em, () => generate(orm, 'drop', { dropMigrationsTable: true }));
}

function whileDropping(em: EntityManager, drop: () => Promise<void>): Promise<void> {
  return dialectOf(em).schema.whileDropping?.(sql => query(em, sql), drop) ?? drop();
}
