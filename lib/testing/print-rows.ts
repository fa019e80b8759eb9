import type { Table } from '../database/catalog/tables.js';
import { Association } from '../definition/markers.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import { errors } from '../errors.js';
import { query } from '../orm/base/connections.js';
import { EntityModel } from '../orm/mapping/entity-model.js';
import type { Query } from '../sql/query.js';
import { state } from '../state.js';
import { isStoredIn } from './rows/entities.js';
import { counted, formatRows, section } from './rows/format.js';
import { readableDatabases, readTables, titleOf } from './rows/read.js';

const MOST_ROWS = 20;

export async function printRows(...factories: unknown[]): Promise<void> {
  state.requireDatabases('`Factory.printRows`');
  const models = [...new Set(factories.map(modelOf))];
  const databases = readableDatabases();
  if (databases.length === 0 || models.some(model => !databases.flat().includes(model.database)))
    throw errors.invalidInput(
      '`Factory.printRows` reads only PostgreSQL, SQLite and MySQL.',
      'Print the result of `Factory.em.findAll(...)` instead.',
    );
  const sections: string[] = [];
  const empty = new Set(models);
  for (const sharers of databases) {
    const storedIn = (table: Table): EntityModel[] =>
      models.filter(({ database, meta }) => sharers.includes(database) && isStoredIn(meta, table));
    const isWanted = models.length > 0 ? (table: Table) => storedIn(table).length > 0 : undefined;
    // Inside a transaction of the caller, its uncommitted rows count.
    const transaction: unknown = sharers[0].manager()?.getTransactionContext();
    const send: Query = (sql, params) => query(sharers[0].utility, sql, params, transaction);
    for (const sample of await readTables(sharers, send, MOST_ROWS, isWanted)) {
      const { table, rows, total } = sample;
      for (const model of storedIn(table)) empty.delete(model);
      const listed = rows.toReversed().map(values => ({ sign: '' as const, values }));
      const more = total > rows.length ? [`… ${counted(total - rows.length, 'more row')}`] : [];
      const title = `${titleOf(sharers, sample)}: ${counted(total, 'row')}`;
      sections.push(section(title, [...formatRows(sharers, sample, listed), ...more]));
    }
  }
  sections.push(...new Set([...empty].map(({ meta }) => `${meta.tableName}: no rows`)));
  console.log(sections.join('\n\n') || 'No table has rows.');
}

function modelOf(source: unknown): EntityModel {
  const { model } = resolveFactory(state, source instanceof Association ? source.recipe.factory : source);
  if (model instanceof EntityModel && model.isEntity && !model.meta.virtual && !model.meta.view) return model;
  throw errors.invalidInput(
    `\`Factory.printRows\` was given a factory of ${model.name}, which has no table.`,
    'Pass factories of entities, or nothing for all tables.',
  );
}
