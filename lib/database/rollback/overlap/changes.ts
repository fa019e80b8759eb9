import { readRows } from '../../catalog/rows.js';
import { listTables, type Table } from '../../catalog/tables.js';
import type { PinnedConnection } from '../pinned-connection.js';
import { INITIAL_SETTINGS } from '../virtual-session.js';

/** The rows that a statement changed in one table. An updated row counts as removed and added. */
export interface Change {
  readonly table: Table;
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

export interface Changes {
  /** One entry for each table that changed. */
  readonly found: readonly Change[];
  /** The tables that have too many rows to be compared. */
  readonly unread: readonly Table[];
}

export const MOST_ROWS = 5000;
export const NO_CHANGES: Changes = { found: [], unread: [] };

/** Learns what a statement changes, through triggers and functions too, by reading every table before and after it. */
export class ChangeReader {
  private readonly tables: () => Promise<Table[]> | Table[];

  constructor(private readonly connection: PinnedConnection) {
    this.tables = connection.fromCatalog(() => listTables(connection));
  }

  async during<T>(work: () => Promise<T>): Promise<[T, Changes]> {
    const before = await this.read([]);
    const unread = [...before].flatMap(([table, rows]) => (rows.length > MOST_ROWS ? table : []));
    const result = await work();
    const after = await this.read(unread);
    const earlier = new Map([...before].map(([table, rows]) => [table.quoted, rows]));
    const found = [...after]
      .map(([table, rows]) => {
        const old = earlier.get(table.quoted) ?? [];
        return { table, added: without(rows, old), removed: without(old, rows) };
      })
      .filter(({ added, removed }) => added.length + removed.length > 0);
    return [result, { found, unread }];
  }

  private async read(except: readonly Table[]): Promise<Map<Table, string[]>> {
    const { connection } = this;
    // A role that the application has set may not see all rows.
    connection.settings?.apply(INITIAL_SETTINGS);
    const tables = (await this.tables()).filter(table => !except.some(({ quoted }) => quoted === table.quoted));
    return readRows(connection, tables, MOST_ROWS + 1);
  }
}

/** Subtracts `others` from `rows`, counting duplicates, and sorts the result. */
function without(rows: readonly string[], others: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const row of others) counts.set(row, (counts.get(row) ?? 0) + 1);
  const isLeft = (row: string): boolean => {
    const count = counts.get(row) ?? 0;
    counts.set(row, count - 1);
    return count <= 0;
  };
  return rows.filter(isLeft).sort();
}
