import { groupBy, type Data } from '../../support/values.js';
import { identifier, inDatabases, isOurs, literal } from '../../sql/quoting.js';
import type { Query } from '../../sql/query.js';
import type { Dialect } from '../dialects/dialect.js';

export interface Column {
  readonly name: string;
  readonly quoted: string;
  readonly type: string;
  /** On MySQL, the character set of a column of text. */
  readonly charset?: string;
}

export interface Table {
  /** Absent for SQLite's main database and for the connected database of MySQL. */
  readonly schema?: string;
  readonly name: string;
  readonly quoted: string;
  /** What follows `from` to reach its rows, without those of the tables that inherit from it. */
  readonly source: string;
  /** The columns that take a value in an insert. */
  readonly columns: readonly Column[];
  /** For a full-text index of SQLite that holds no text itself: whether another table has the text. */
  readonly content?: 'external' | 'none';
}

const POSTGRESQL = `
  select n.nspname as owner, c.relname as name, c.relkind::text as kind, a.attname as field,
    pg_catalog.format_type(a.atttypid, a.atttypmod) as type
  from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
  left join pg_catalog.pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped and a.attgenerated = ''
  where c.relkind in ('r', 'p') and not c.relispartition and n.nspname !~ '^pg_|^information_schema$'
    and pg_catalog.has_schema_privilege(n.oid, 'usage') and pg_catalog.has_table_privilege(c.oid, 'select')
    and not exists (select 1 from pg_catalog.pg_depend where classid = c.tableoid and objid = c.oid and deptype = 'e')
  order by 1, 2, a.attnum`;

/** A virtual table without shadow tables stores nothing in this database. */
const SQLITE = `
  select nullif(t.schema, 'main') as owner, t.name as name, t.type as kind, c.name as field, c.type as type
  from pragma_table_list t join pragma_table_xinfo(t.name, t.schema) c
  where t.schema <> 'temp' and substr(t.name, 1, 7) <> 'sqlite_' and c.hidden = 0 and (t.type = 'table' or t.type = 'virtual'
    and exists (select 1 from pragma_table_list s where s.type = 'shadow' and s.schema = t.schema and instr(s.name, t.name || '_') = 1))
  order by 1, 2, c.cid`;

/** MariaDB would read every database on the server for a join of these two views. */
async function mysqlColumns(run: Query, others: readonly string[]): Promise<Data[]> {
  const select = 'select nullif(table_schema, database()) as owner, table_name as name';
  const where = `where ${inDatabases('table_schema', others)}`;
  const tables = await run(
    `${select} from information_schema.tables ${where} and table_type in ('BASE TABLE', 'SYSTEM VERSIONED')`,
  );
  const columns = await run(
    `${select}, column_name as field, data_type as type, character_set_name as charset from information_schema.columns
    ${where} and coalesce(generation_expression, '') = '' and privileges like '%select%' order by 1, 2, ordinal_position`,
  );
  const stored = new Set(tables.map(keyOf));
  return columns.filter(column => stored.has(keyOf(column)));
}

function keyOf({ owner, name }: Data): string {
  return JSON.stringify([owner, name]);
}

/** Every table that stores rows and that the user may read. `otherSchemas` are further databases of a MySQL server. */
export async function listTables(run: Query, dialect: Dialect, otherSchemas: readonly string[] = []): Promise<Table[]> {
  const found = await (dialect.name === 'mysql'
    ? mysqlColumns(run, otherSchemas)
    : run(dialect.name === 'sqlite' ? SQLITE : POSTGRESQL));
  const tables: Table[] = [];
  for (const rows of groupBy(found, keyOf).values()) {
    const { owner, name, kind } = rows[0] as { owner: string | null; name: string; kind?: string };
    if (isOurs(name)) continue;
    const schema = owner ?? undefined;
    const quoted = identifier(dialect.name, schema, name);
    const columns = rows.filter(row => row.field !== null).map(row => columnOf(dialect, row));
    const table = { schema, name, quoted, source: kind === 'r' ? `only ${quoted}` : quoted, columns };
    tables.push(kind === 'virtual' ? await asVirtual(run, table) : table);
  }
  return tables;
}

function columnOf(dialect: Dialect, row: Data): Column {
  const { field, type, charset } = row as { field: string; type: string; charset?: string | null };
  return { name: field, quoted: identifier(dialect.name, field), type, charset: charset ?? undefined };
}

/** The rows of a full-text index are known by their rowid, which is not among its columns. */
async function asVirtual(run: Query, table: Table): Promise<Table> {
  const master = identifier('sqlite', table.schema, 'sqlite_master');
  const [row] = await run(`select sql from ${master} where name = ${literal('sqlite', table.name)}`);
  const sql = String(row?.sql);
  if (!/\busing\s+["'`]?fts\d/i.test(sql)) return table;
  const option = /[(,]\s*content\s*=\s*((''|"")?\s*[,)])?/i.exec(sql);
  return {
    ...table,
    columns: [{ name: 'rowid', quoted: 'rowid', type: 'integer' }, ...table.columns],
    content: option ? (option[1] ? 'none' : 'external') : undefined,
  };
}
