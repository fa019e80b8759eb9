// The schema generator's own `update` drops and alters, even with `safe`. So we use three of its protected methods: to
// learn the tables that the entities describe, to turn a diff of our own into SQL, and to split SQL into statements.
// Every SQL driver exports the same types for these. MikroORM 6 refuses to start if `@mikro-orm/sql` is in package.json.
import type { DatabaseSchema, DatabaseTable } from '@mikro-orm/sqlite';
import type { Data } from '../../support/values.js';
import { isVersion6, type MikroORM } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';

export interface TablePlace {
  readonly name: string;
  readonly schema?: string;
}

/** Views and routines exist from MikroORM 7 on. */
type Version7 = 'getViews' | 'getRoutines';
type Schema = Omit<DatabaseSchema, Version7> & Partial<Pick<DatabaseSchema, Version7>>;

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

/** A diff with an empty list for each change of each thing, such as `addedColumns`. It covers both major versions. */
function emptyDiff(changes: string[], things: string[]): Data {
  return Object.fromEntries(changes.flatMap(change => things.map(thing => [change + thing, []])));
}

const TABLE_DIFF = emptyDiff(
  ['added', 'changed', 'removed', 'renamed'],
  ['Columns', 'ForeignKeys', 'Indexes', 'Checks', 'Triggers', 'Policies'],
);
const SCHEMA_DIFF = emptyDiff(
  ['new', 'changed', 'removed'],
  ['Tables', 'Views', 'Routines', 'NativeEnums', 'Namespaces'],
);

export function tableDiff(table: DatabaseTable, parts: Data): Data {
  return { ...TABLE_DIFF, name: table.getShortestName(), fromTable: table, toTable: table, ...parts };
}

export async function statementsFor(orm: MikroORM, parts: Data): Promise<string[]> {
  const diff = { ...SCHEMA_DIFF, orphanedForeignKeys: [], fromSchema: describedSchema(orm), ...parts };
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
