import type { Column, DatabaseTable } from '@mikro-orm/sqlite';
import { allMetadataOf, type MikroORM } from '../../orm/base/core.js';
import { describedSchema, type TablePlace } from './generator.js';
import type { Inventory, Item } from '../catalog/inventory.js';
import { dialectOf } from '../dialects/index.js';
import type { Dialect } from '../dialects/dialect.js';
import type { TypeFamily } from './dialect.js';
import { isIdentifier, isSign, outline, tokensOf, type Token } from '../../sql/tokens.js';

/** What the entities need and a database lacks. Further tables and columns do not count. */
export interface Drift {
  readonly tables: DatabaseTable[];
  readonly views: TablePlace[];
  readonly columns: Map<DatabaseTable, Column[]>;
  /** Sentences for the differences that adding tables and columns cannot fix. */
  readonly conflicts: string[];
}

const FAMILIES: Record<TypeFamily, RegExp> = {
  boolean: /^(bool|tinyint\(1\))/,
  integer: /^((tiny|small|medium|big)?(int|integer|serial)\d?)\b(?!.*\[)/,
  fraction: /^(numeric|decimal|real|double|float)(?!.*\[)/,
  text: /^((var)?char|character|(tiny|medium|long)?text|uuid|enum|json)(?!.*\[)/,
  time: /^(date|time)(?!.*\[)/,
};

/** The outline of `(column in ('a', 'b'))`, and of the forms with casts and `= any` that PostgreSQL makes of it. */
const LIST_CHECK = /^(\( )+\S+ (\) )?(: : text )?(in|=( any)?)( ([?(),[\]]|array|: : (text|character varying)))+$/;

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

/** A sentence for each difference. */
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

function compareTable(orm: MikroORM, inventory: Inventory, table: DatabaseTable, found: Item, drift: Drift): void {
  const dialect = dialectOf(orm.em);
  const name = table.getShortestName();
  const existing = inventory.partsOf(found, 'column');
  // The columns of a view or a virtual table are not compared.
  if (found.kind === 'view' || existing.length === 0) return;
  const hasTriggers = inventory.partsOf(found, 'trigger').length > 0;
  const isReadonly = allMetadataOf(orm.em).some(meta => meta.tableName === table.name && meta.readonly);
  const demandsValue = (column: Item): boolean => column.detail === 'not null' && !hasTriggers && !isReadonly;
  const checks = [found, ...inventory.partsOf(found, 'check')].flatMap(item => checksIn(dialect, item));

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
    if (typesClash(dialect, column, actual)) report(`is ${actual.definition}, and the entity needs ${column.type}`);
    if (column.nullable && !column.primary && demandsValue(actual)) report('is NOT NULL, and the entity allows null');
    const allowed = allowedValues(dialect, actual, checks);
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
    if (!uniques.some(index => keepsUnique(dialect, index, columnNames)))
      drift.conflicts.push(`The table ${name} has no unique constraint on (${columnNames.join(', ')}).`);
  }
}

function typesClash(dialect: Dialect, column: Column, actual: Item): boolean {
  if (column.ignoreSchemaChanges?.includes('type')) return false;
  const [wanted, found] = [column.type, actual.definition].map(type =>
    (Object.keys(FAMILIES) as TypeFamily[]).find(family => FAMILIES[family].test(type.toLowerCase())),
  );
  return Boolean(wanted && found && dialect.schema.typeClashes[wanted]?.includes(found));
}

/** The values of an enum type, or of a check that is nothing but a list of values. */
function allowedValues(dialect: Dialect, column: Item, checks: readonly Token[][]): string[] | undefined {
  const list = column.definition.startsWith('enum(')
    ? [...tokensOf(column.definition, dialect.name)]
    : checks.find(
        check => check.find(isIdentifier)?.value === column.name.toLowerCase() && LIST_CHECK.test(outline(check)),
      );
  const values = list?.filter(token => token.kind === 'text').map(token => token.value) ?? [];
  // What a backslash means depends on the connection's settings.
  return values.length > 0 && !values.join().includes('\\') ? values : undefined;
}

/** The condition of each `check` in an item's SQL, with its parentheses. */
function checksIn(dialect: Dialect, { definition }: Item): Token[][] {
  const checks: Token[][] = [];
  let open: Token[] | undefined;
  let depth = 0;
  for (const token of tokensOf(definition, dialect.name)) {
    if (open) {
      open.push(token);
      depth += Number(isSign(token, '(')) - Number(isSign(token, ')'));
      if (depth === 0) open = undefined;
    } else if (token.kind === 'word' && token.value === 'check') checks.push((open = []));
  }
  return checks;
}

/** An index on fewer columns is stricter. One on an expression, such as `lower(email)`, counts if it names a column. */
function keepsUnique(dialect: Dialect, { detail, definition }: Item, columns: readonly string[]): boolean {
  const isWanted = (name: string): boolean => columns.some(column => column.toLowerCase() === name.toLowerCase());
  if (detail) return detail.split(',').every(isWanted);
  const tokens = [...tokensOf(definition, dialect.name)];
  const expression = tokens.slice(tokens.findIndex(token => isSign(token, '(')));
  return expression.length === 0 || expression.some(token => isWanted(token.value));
}

function isSkipped({ config }: MikroORM, table: DatabaseTable, column: string): boolean {
  const { skipColumns = {} } = config.get('schemaGenerator');
  return [table.name, `${table.schema}.${table.name}`]
    .flatMap(key => skipColumns[key] ?? [])
    .some(pattern =>
      typeof pattern === 'string' ? pattern.toLowerCase() === column.toLowerCase() : pattern.test(column),
    );
}
