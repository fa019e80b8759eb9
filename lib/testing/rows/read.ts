import { isMigrationsTable, otherDatabasesOf } from '../../database/catalog/names.js';
import { readSamples, type Sample } from '../../database/catalog/samples.js';
import { listTables, type Table } from '../../database/catalog/tables.js';
import { dialectOf } from '../../database/dialects/index.js';
import { databaseName } from '../../database/location/location.js';
import { sharersOf } from '../../database/location/sharing.js';
import type { Database } from '../../orm/mapping/database.js';
import type { Query } from '../../sql/query.js';
import { state } from '../../state.js';

/** The ORMs that are on one database. */
export type Sharers = readonly [Database, ...Database[]];

/** Each database of the run whose tables can be listed, once. */
export function readableDatabases(): Sharers[] {
  const all = state.databases.filter(({ utility }) => dialectOf(utility).catalog);
  return all.flatMap((database): Sharers[] => {
    const sharers = all.filter(other => other === database || sharersOf(database.orm).includes(other.orm));
    return sharers[0] === database ? [[database, ...sharers.slice(1)]] : [];
  });
}

export async function readTables(
  sharers: Sharers,
  query: Query,
  limit: number,
  isWanted: (table: Table) => boolean = ({ name }) => !isMigrationsTable(sharers[0].utility, name),
): Promise<Sample[]> {
  const reader = { query, dialect: dialectOf(sharers[0].utility) };
  const others = sharers.flatMap(({ utility }) => otherDatabasesOf(utility));
  const tables = (await listTables(reader, others)).filter(table => !table.content && isWanted(table));
  return readSamples(reader, tables, limit);
}

/** The name of a table, with that of its database if the run has several. */
export function titleOf([{ utility }]: Sharers, { table: { schema, name } }: Sample): string {
  const table = schema && schema !== 'public' ? `${schema}.${name}` : name;
  return table + (readableDatabases().length > 1 ? ` in ${databaseName(utility)}` : '');
}
