import { groupBy, type Data } from '../../support/values.js';
import { identifier, isOurs } from '../../sql/quoting.js';
import { requireCatalog, type Reader } from './dialect.js';
import type { DialectName } from '../../sql/tokens.js';

export interface Column {
  readonly name: string;
  readonly quoted: string;
  readonly type: string;
  /** On MySQL, the character set of a column of text. */
  readonly charset?: string;
}

/** The journal stores these as JSON, so the fields keep their names. */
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

export function listTables({ query, dialect }: Reader, otherDatabases: readonly string[] = []): Promise<Table[]> {
  return requireCatalog(dialect).listTables(query, otherDatabases);
}

export function tableKey({ owner, name }: Data): string {
  return JSON.stringify([owner, name]);
}

/** Groups a catalog's rows, one for each column, into tables, each with its `kind`. Our own tables are left out. */
export function tablesFrom(dialect: DialectName, columnRows: readonly Data[]): Map<Table, unknown> {
  const tables = new Map<Table, unknown>();
  for (const rows of groupBy(columnRows, tableKey).values()) {
    const { owner, name, kind } = rows[0] as { owner: string | null; name: string; kind?: string };
    if (isOurs(name)) continue;
    const schema = owner ?? undefined;
    const quoted = identifier(dialect, schema, name);
    const columns = rows.filter(row => row.field !== null).map(row => columnOf(dialect, row));
    tables.set({ schema, name, quoted, source: quoted, columns }, kind);
  }
  return tables;
}

function columnOf(dialect: DialectName, row: Data): Column {
  const { field, type, charset } = row as { field: string; type: string; charset?: string | null };
  return { name: field, quoted: identifier(dialect, field), type, charset: charset ?? undefined };
}
