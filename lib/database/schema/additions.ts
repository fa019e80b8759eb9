import type { Column, DatabaseTable, ForeignKey } from '@mikro-orm/sqlite';
import type { Data } from '../../support/values.js';
import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import type { Drift } from './drift.js';
import { describedSchema, statementsFor, tableDiff, type TablePlace } from './generator.js';
import type { Inventory, Item } from '../catalog/inventory.js';
import { dialectOf } from '../dialects/index.js';

/** The statements that add what is missing. None of them drops, alters or copies anything that exists. */
export async function additionsFor(orm: MikroORM, inventory: Inventory, drift: Drift): Promise<string[]> {
  const { em } = orm;
  if (drift.tables.length + drift.views.length + drift.columns.size === 0) return [];
  const described = describedSchema(orm);
  const usual = em.getPlatform().getDefaultSchemaName();
  const lacks = (kind: Item['kind'], { name, schema = usual }: TablePlace): boolean =>
    !inventory.items.some(item => item.kind === kind && item.name === name && (!schema || item.space === schema));
  const namespaces = described
    .getNamespaces()
    .filter(name => name !== usual && lacks('schema', { name, schema: name }));

  const { addColumn } = dialectOf(em).schema;
  const changes = [...drift.columns];
  const generated = addColumn ? [] : changes;
  const ownStatements = changes.flatMap(([table, columns]) =>
    columns.flatMap(column => addColumn?.(em, table, column, keysOn(em, table, [column])) ?? []),
  );
  // Columns come first, since a new table's key may refer to one, and their keys last, since they may refer to a new table.
  return [
    ...(await statementsFor(orm, {
      newNamespaces: namespaces,
      newNativeEnums: Object.values(described.getNativeEnums()).filter(type => lacks('type', type)),
      changedTables: generated.map(([table, columns]) => tableDiff(table, { addedColumns: columns })),
    })),
    ...ownStatements,
    ...(await statementsFor(orm, {
      changedTables: changes.map(([table, columns]) => tableDiff(table, { addedIndexes: indexesOn(table, columns) })),
    })),
    ...(await statementsFor(orm, { newTables: drift.tables })),
    ...(await statementsFor(orm, {
      changedTables: generated.map(([table, columns]) => tableDiff(table, constraintsOn(em, table, columns))),
      newViews: drift.views,
      newRoutines: (described.getRoutines?.() ?? []).filter(routine => lacks('routine', routine)),
    })),
  ];
}

function touches(names: readonly (string | undefined)[], columns: readonly Column[]): boolean {
  return columns.some(column => names.includes(column.name));
}

function mentions(expression: string | undefined, columns: readonly Column[]): boolean {
  return touches(expression?.split(/\W+/) ?? [], columns);
}

function indexesOn(table: DatabaseTable, columns: readonly Column[]): unknown[] {
  return table
    .getIndexes()
    .filter(
      index =>
        !index.primary &&
        (touches(index.columnNames, columns) || mentions(index.expression?.replace(/^[^(]*/, ''), columns)),
    );
}

function keysOn(em: EntityManager, table: DatabaseTable, columns: readonly Column[]): ForeignKey[] {
  if (em.config.get('schemaGenerator').createForeignKeyConstraints === false) return [];
  return Object.values(table.getForeignKeys()).filter(key => touches(key.columnNames, columns));
}

function constraintsOn(em: EntityManager, table: DatabaseTable, columns: readonly Column[]): Data {
  return {
    addedForeignKeys: keysOn(em, table, columns),
    addedChecks: table.getChecks().filter(check => touches([check.columnName], columns)),
  };
}
