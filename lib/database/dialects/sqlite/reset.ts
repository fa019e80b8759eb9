import { errors } from '../../../errors.js';
import { identifier, literal } from '../../../sql/quoting.js';
import type { Table } from '../../catalog/tables.js';
import { danglingKey, runAll, type ResetDialect, type Replacement } from '../../reset/dialect.js';
import type { Query } from '../../../sql/query.js';

const name = (...parts: (string | undefined)[]): string => identifier('sqlite', ...parts);
const text = (value: string): string => literal('sqlite', value);

/** Triggers are dropped and created again inside the transaction, so no other connection finds them missing. */
export const reset: ResetDialect = {
  schemaFallsBackToPath: true,
  versionQuery: 'pragma user_version',
  tableLookup: table => `select 1 from sqlite_master where name = '${table}'`,
  createTable: (query, sql) => query(sql).then(() => true),
  initialSettings: () => Promise.resolve({ path: ['main'] }),
  withResetSettings: (_query, _initial, work) => work(),

  async activeReferences(query) {
    const rows = await query(`select c.schema as owner, c.name as child, p.name as parent
      from pragma_table_list c, pragma_foreign_key_list(c.name, c.schema) k, pragma_table_list p, pragma_foreign_keys
      where foreign_keys and c.type = 'table' and p.schema = c.schema and p.name = k."table" collate nocase`);
    return rows.map(({ owner, child, parent }) => {
      const schema = owner === 'main' ? undefined : String(owner);
      return { child: name(schema, String(child)), parent: name(schema, String(parent)) };
    });
  },

  async replace(query, replacements, tables) {
    const triggers = await triggersOf(query, replacements);
    await runAll(query, [
      'pragma defer_foreign_keys = on',
      ...triggers.map(({ drop }) => drop),
      ...replacements.map(emptying),
      ...replacements.flatMap(({ inserts }) => inserts),
      ...tables.filter(table => table.content === 'external').map(table => command(table, 'rebuild')),
      ...triggers.map(({ create }) => create),
    ]);
    for (const { table } of replacements.filter(({ inserts }) => inserts.length > 0)) {
      const [broken] = await query(`select parent from pragma_foreign_keys,
        pragma_foreign_key_check(${text(table.name)}, ${text(table.schema ?? 'main')}) where foreign_keys limit 1`);
      if (broken) throw danglingKey(table.name, String(broken.parent));
    }
  },
};

function command(table: Table, word: string): string {
  return `insert into ${table.quoted} (${name(table.name)}) values ('${word}')`;
}

function emptying({ table, inserts }: Replacement): string {
  if (table.content !== 'none') return `delete from ${table.quoted}`;
  if (inserts.length === 0) return command(table, 'delete-all');
  throw errors.cannotIsolate(
    `The full-text index "${table.name}" stores no text, so the entries that it had cannot be put back.`,
    undefined,
    "Use 'transaction' isolation, or name the table in MikroORM's `schemaGenerator.skipTables`.",
  );
}

async function triggersOf(
  query: Query,
  replacements: readonly Replacement[],
): Promise<{ drop: string; create: string }[]> {
  const triggers = [];
  const names = replacements.map(({ table }) => text(table.name)).join(', ');
  for (const schema of new Set([...replacements.map(({ table }) => table.schema ?? 'main'), 'temp'])) {
    const rows = await query(
      `select name, sql from ${name(schema, 'sqlite_master')} where type = 'trigger' and tbl_name collate nocase in (${names}) order by rowid`,
    );
    // SQLite stores each trigger with these first words, and without its schema.
    for (const row of rows)
      triggers.push({
        drop: `drop trigger ${name(schema, String(row.name))}`,
        create: `create trigger ${name(schema)}.${String(row.sql).slice('CREATE TRIGGER '.length)}`,
      });
  }
  return triggers;
}
