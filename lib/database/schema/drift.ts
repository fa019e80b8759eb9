import { allMetadataOf, type MikroORM } from '../../orm/base/core.js';
import { describedSchema, type Column, type EntityTable, type TablePlace } from './generator.js';
import type { Inventory, Item } from '../catalog/inventory.js';
import type { DialectName } from '../../sql/dialect-name.js';
import { dialectOf } from '../dialects/index.js';
import type { Dialect } from '../dialects/dialect.js';

/** How a database falls short of the entities. What it has beyond them does not count. */
export interface Drift {
  readonly tables: EntityTable[];
  readonly views: TablePlace[];
  readonly columns: Map<EntityTable, Column[]>;
  /** What adding tables and columns cannot mend, in words. */
  readonly conflicts: string[];
}

const FAMILIES = {
  boolean: /^(bool|tinyint\(1\))/,
  integer: /^((tiny|small|medium|big)?(int|integer|serial)\d?)\b(?!.*\[)/,
  fraction: /^(numeric|decimal|real|double|float)(?!.*\[)/,
  text: /^((var)?char|character|(tiny|medium|long)?text|uuid|enum|json)(?!.*\[)/,
  time: /^(date|time)(?!.*\[)/,
};
type Family = keyof typeof FAMILIES;

/** For each family of a property, those of a column that would refuse or change its values. */
const CLASHES: Partial<Record<DialectName, Partial<Record<Family, Family[]>>>> = {
  postgresql: {
    boolean: ['integer', 'fraction', 'text', 'time'],
    integer: ['boolean', 'text', 'time'],
    fraction: ['boolean', 'integer', 'text', 'time'],
    text: ['boolean', 'integer', 'fraction'],
    time: ['boolean', 'integer', 'fraction'],
  },
  mysql: {
    boolean: ['text', 'time'],
    integer: ['text', 'time'],
    fraction: ['boolean', 'integer', 'text', 'time'],
    text: ['boolean', 'integer', 'fraction'],
    time: ['boolean', 'integer', 'fraction'],
  },
  sqlite: { integer: ['text'], fraction: ['text'], text: ['integer', 'fraction'] },
};

const LITERAL = /'((?:[^']|'')*)'/g;

export function driftOf(orm: MikroORM, inventory: Inventory): Drift {
  const described = describedSchema(orm);
  const views = (described.getViews?.() ?? []).filter(view => !inventory.find(view));
  const drift: Drift = { tables: [], views, columns: new Map(), conflicts: [] };
  for (const table of described.getTables()) {
    const found = inventory.find(table);
    if (!found) drift.tables.push(table);
    else compareTable(orm, inventory, table, found, drift);
  }
  return drift;
}

/** Every difference, in words. */
export function describeDrift({ tables, views, columns, conflicts }: Drift): string[] {
  return [
    ...tables.map(table => `The table ${table.getShortestName()} is missing.`),
    ...views.map(view => `The view ${view.name} is missing.`),
    ...[...columns].flatMap(([table, missing]) =>
      missing.map(({ name }) => `The column ${table.getShortestName()}.${name} is missing.`),
    ),
    ...conflicts,
  ];
}

function compareTable(orm: MikroORM, inventory: Inventory, table: EntityTable, found: Item, drift: Drift): void {
  const name = table.getShortestName();
  const existing = inventory.partsOf(found, 'column');
  // A view or a virtual table that stands in for the table answers for its own columns.
  if (found.kind === 'view' || existing.length === 0) return;
  const hasTriggers = inventory.partsOf(found, 'trigger').length > 0;
  const isReadonly = allMetadataOf(orm.em).some(meta => meta.tableName === table.name && meta.readonly);
  const demandsValue = (column: Item): boolean => column.detail === 'not null' && !hasTriggers && !isReadonly;
  const checks = [found, ...inventory.partsOf(found, 'check')].map(item => item.definition).join(';');

  const missing: Column[] = [];
  const unmapped = new Set(existing);
  for (const column of table.getColumns()) {
    const actual = existing.find(item => inventory.same(item.name, column.name));
    const report = (problem: string): number => drift.conflicts.push(`The column ${name}.${column.name} ${problem}.`);
    if (!actual) {
      if (column.primary) report('is missing from the primary key');
      else missing.push(column);
      continue;
    }
    unmapped.delete(actual);
    if (typesClash(dialectOf(orm.em), column, actual))
      report(`is ${actual.definition}, and the entity needs ${column.type}`);
    if (column.nullable && !column.primary && demandsValue(actual)) report('is NOT NULL, and the entity allows null');
    const allowed = allowedValues(actual, checks);
    const refused = allowed && column.enumItems?.filter(value => !allowed.includes(value));
    if (refused?.length) report(`does not allow ${refused.map(value => `'${value}'`).join(', ')}`);
  }
  if (missing.length > 0) drift.columns.set(table, missing);

  for (const column of unmapped)
    if (demandsValue(column) && !isSkipped(orm, table, column.name))
      drift.conflicts.push(`The column ${name}.${column.name} is NOT NULL with no default, and no entity fills it.`);

  const uniques = inventory.partsOf(found, 'unique', 'primary');
  for (const { unique, primary, expression, columnNames } of table.getIndexes()) {
    if (!unique || primary || expression || columnNames.length === 0) continue;
    // An index on a part of a JSON value is named by a path, and one on a new column comes with it.
    if (!columnNames.every(column => existing.some(item => inventory.same(item.name, column)))) continue;
    if (!uniques.some(index => keepsUnique(index, columnNames)))
      drift.conflicts.push(`The table ${name} has no unique constraint on (${columnNames.join(', ')}).`);
  }
}

function typesClash(dialect: Dialect, column: Column, actual: Item): boolean {
  if (column.ignoreSchemaChanges?.includes('type')) return false;
  const [wanted, found] = [column.type, actual.definition].map(type =>
    (Object.keys(FAMILIES) as Family[]).find(family => FAMILIES[family].test(type.toLowerCase())),
  );
  return Boolean(wanted && found && CLASHES[dialect.name]?.[wanted]?.includes(found));
}

/** The values of an enum type, or of a check that is nothing but a list of values. */
function allowedValues(column: Item, checks: string): string[] | undefined {
  const name = column.name.replace(/\W/g, '\\$&');
  const list = String.raw`(?:'(?:[^']|'')*'|::text|::character varying|array|[\s,()[\]])+`;
  const check = new RegExp(
    String.raw`check\s*\(+\s*["\x60]?${name}["\x60]?\)?(?:::text)?\s*(?:in|= any|=)(${list})(or\b|and\b|\|)?`,
    'i',
  );
  const [, listed, goesOn] = check.exec(checks) ?? [];
  const source = column.definition.startsWith('enum(') ? column.definition : goesOn ? '' : (listed ?? '');
  const values = [...source.matchAll(LITERAL)].map(([, value = '']) => value.replaceAll("''", "'"));
  return values.length > 0 && !source.includes('\\') ? values : undefined;
}

/** An index on fewer columns is stricter. One on an expression, such as `lower(email)`, is taken at its word. */
function keepsUnique(index: Item, columns: readonly string[]): boolean {
  const wanted = columns.map(column => column.toLowerCase());
  if (index.detail)
    return index.detail
      .toLowerCase()
      .split(',')
      .every(column => wanted.includes(column));
  const expression = index.definition.slice(index.definition.indexOf('(')).toLowerCase();
  return expression === '' || wanted.some(column => expression.includes(column));
}

function isSkipped({ config }: MikroORM, table: EntityTable, column: string): boolean {
  const { skipColumns = {} } = config.get('schemaGenerator');
  return [table.name, `${table.schema}.${table.name}`]
    .flatMap(key => skipColumns[key] ?? [])
    .some(pattern =>
      typeof pattern === 'string' ? pattern.toLowerCase() === column.toLowerCase() : pattern.test(column),
    );
}
