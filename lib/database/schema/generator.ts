// The schema generator's own `update` drops and alters, even with `safe`. So we use three of its protected methods: to
// learn the tables that the entities describe, to turn a diff of our own into SQL, and to split SQL into statements.
import type { Data } from '../../support/values.js';
import { isVersion6, type MikroORM } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';

export interface TablePlace {
  readonly name: string;
  readonly schema?: string;
}

export interface Column {
  readonly name: string;
  readonly type: string;
  readonly nullable?: boolean;
  readonly primary?: boolean;
  readonly default?: string | null;
  readonly generated?: string;
  readonly enumItems?: string[];
  readonly ignoreSchemaChanges?: string[];
}

export interface Index {
  readonly keyName: string;
  readonly columnNames: string[];
  readonly unique: boolean;
  readonly primary: boolean;
  readonly expression?: string;
}

export interface ForeignKey {
  readonly constraintName: string;
  readonly columnNames: string[];
  readonly referencedTableName: string;
  readonly referencedColumnNames: string[];
  readonly updateRule?: string;
  readonly deleteRule?: string;
  readonly deferMode?: string;
}

export interface EntityTable extends TablePlace {
  getShortestName(): string;
  getColumns(): Column[];
  getIndexes(): Index[];
  getForeignKeys(): Record<string, ForeignKey>;
  getChecks(): { name: string; columnName?: string; expression: string }[];
}

export interface Schema {
  getTables(): EntityTable[];
  getNativeEnums(): Record<string, TablePlace>;
  getNamespaces(): string[];
  /** Views and routines exist from MikroORM 7 on. */
  getViews?(): TablePlace[];
  getRoutines?(): TablePlace[];
}

interface Generator {
  helper: { getListTablesSQL(): string };
  getTargetSchema(): Schema;
  prepareSchemaForComparison(options: object): Promise<{ fromSchema: Schema }>;
  diffToSQL(diff: object, options: object): string | Promise<string>;
  execute(sql: string): Promise<void>;
}

const generatorOf = (orm: MikroORM): Generator => orm.schema as unknown as Generator;

/** MikroORM 6 has `Schema` at the end of these methods' names. */
export async function generate(orm: MikroORM, operation: 'create' | 'drop', options?: object): Promise<void> {
  const generator = orm.schema as unknown as Record<string, (options?: object) => Promise<void>>;
  await generator[isVersion6() ? `${operation}Schema` : operation]?.(options);
}

/** What the entities describe, without skipped tables and those of `schema: '*'`. */
export function describedSchema(orm: MikroORM): Schema {
  return generatorOf(orm).getTargetSchema();
}

export function creationScript(orm: MikroORM): Promise<string> {
  return orm.schema.getCreateSchemaSQL({ wrap: false });
}

export async function statementsOf(orm: MikroORM, script: string): Promise<string[]> {
  const statements: string[] = [];
  const driver = { execute: (sql: string) => Promise.resolve(statements.push(sql)) };
  await (Object.create(generatorOf(orm), { driver: { value: driver } }) as Generator).execute(script);
  return statements;
}

/** A diff in which every part that is not given is empty, whichever parts this version has. */
function onlyWith(parts: Data, empty: readonly string[]): Data {
  return { ...Object.fromEntries(empty.map(key => [key, []])), ...parts };
}

const combined = (changes: string[], things: string[]): string[] =>
  changes.flatMap(change => things.map(thing => change + thing));
const TABLE_DIFF = combined(
  ['added', 'changed', 'removed', 'renamed'],
  ['Columns', 'ForeignKeys', 'Indexes', 'Checks', 'Triggers', 'Policies'],
);
const SCHEMA_DIFF = [
  'orphanedForeignKeys',
  ...combined(['new', 'changed', 'removed'], ['Tables', 'Views', 'Routines', 'NativeEnums', 'Namespaces']),
];

export function tableDiff(table: EntityTable, parts: Data): Data {
  return onlyWith({ name: table.getShortestName(), fromTable: table, toTable: table, ...parts }, TABLE_DIFF);
}

export async function statementsFor(orm: MikroORM, parts: Data): Promise<string[]> {
  const diff = onlyWith({ fromSchema: describedSchema(orm), ...parts }, SCHEMA_DIFF);
  return statementsOf(orm, await generatorOf(orm).diffToSQL(diff, { wrap: false, safe: true, dropTables: false }));
}

/** The items of an inventory as MikroORM sees them, for a database whose catalog we do not know. */
export async function introspect(orm: MikroORM): Promise<Data[]> {
  const generator = generatorOf(orm);
  const usual = orm.em.getPlatform().getDefaultSchemaName();
  const tables = (await query(orm.em, generator.helper.getListTablesSQL())).map(({ table_name: name, schema_name }) => {
    const space = schema_name ?? usual;
    return { kind: 'table', space, owner: name, name, detail: space === usual ? 'visible' : '' };
  });
  const { fromSchema } = await generator.prepareSchemaForComparison({});
  const parts = fromSchema.getTables().flatMap(table => {
    const place = { space: table.schema ?? usual, owner: table.name };
    const uniques = table.getIndexes().filter(index => index.unique || index.primary);
    return [
      ...table.getColumns().map(({ name }) => ({ ...place, kind: 'column', name })),
      ...uniques.map(index => ({ ...place, kind: 'unique', name: index.keyName, detail: index.columnNames.join() })),
    ];
  });
  return [...tables, ...parts];
}
