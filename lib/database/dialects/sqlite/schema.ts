import type { Column, DatabaseTable, ForeignKey } from '@mikro-orm/sqlite';
import { errors } from '../../../errors.js';
import type { EntityManager } from '../../../orm/base/core.js';
import { quote } from '../../../orm/base/connections.js';
import { dropsOf, type SchemaDialect } from '../../schema/dialect.js';

export const schema: SchemaDialect = {
  namesIgnoreCase: true,
  longestName: Infinity,
  commitsDdl: false,
  typeClashes: { integer: ['text'], fraction: ['text'], text: ['integer', 'fraction'] },
  batch: { before: ['pragma defer_foreign_keys = on'], after: [] },
  addColumn,

  async dropStatements(query) {
    const objects = await query(`select iif(type = 'view', 'view', 'table') as kind, schema as owner, name
      from pragma_table_list where type <> 'shadow' and substr(name, 1, 7) <> 'sqlite_'`);
    return dropsOf('sqlite', objects);
  },

  // SQLite checks foreign keys while it drops a table.
  async whileDropping(query, work) {
    const [before] = await query('select foreign_keys as checked from pragma_foreign_keys');
    await query('pragma foreign_keys = off');
    await work().finally(() => query(`pragma foreign_keys = ${Number(before?.checked)}`));
  },
};

/** For a column with a key or a check, MikroORM copies the table, which loses its triggers and unmapped columns. */
function addColumn(em: EntityManager, table: DatabaseTable, column: Column, keys: ForeignKey[]): string {
  const name = quote(em, column.name);
  const checks = table
    .getChecks()
    .filter(check => check.columnName === column.name)
    .map(check => String(check.expression));
  const values = column.enumItems?.map(value => em.getPlatform().quoteValue(value)) ?? [];
  if (values.length > 0 && checks.length === 0) checks.push(`${name} in (${values.join(', ')})`);
  const references = keys.map(key => {
    if (key.columnNames.length > 1)
      throw errors.invalidInput(
        `SQLite cannot add the foreign key (${key.columnNames.join(', ')}) to the table ${table.name}.`,
        'Add the columns yourself, or delete the test database, so that the next run builds it from the entities.',
      );
    const [target, targetColumn] = [key.referencedTableName.split('.').pop(), key.referencedColumnNames[0]];
    return [
      `references ${quote(em, String(target))} (${quote(em, String(targetColumn))})`,
      key.updateRule && `on update ${key.updateRule}`,
      key.deleteRule && `on delete ${key.deleteRule}`,
      key.deferMode && `deferrable initially ${key.deferMode}`,
    ];
  });
  return [
    `alter table ${quote(em, table.getShortestName())} add column ${name} ${column.type}`,
    column.generated && `generated always as ${column.generated}`,
    !column.nullable && 'not null',
    column.default !== undefined && column.default !== null && `default ${column.default}`,
    ...checks.map(check => `check (${check})`),
    ...references.flat(),
  ]
    .filter(Boolean)
    .join(' ');
}
