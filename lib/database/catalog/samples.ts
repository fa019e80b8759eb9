/** Reads a bounded part of each table, as text for people. */
import { requireCatalog, type Reader } from './dialect.js';
import { tablesWithRows } from './rows.js';
import type { Table } from './tables.js';

export type TextRow = readonly (string | null)[];

export interface Sample {
  readonly table: Table;
  /** The positions of the primary key's columns. Empty for a table without one. */
  readonly key: readonly number[];
  /** The rows with the highest keys, highest first. */
  readonly rows: readonly TextRow[];
  readonly total: number;
}

/** A longer value is cut in the database, and ends in a digest so that a change still shows. */
const LONGEST_VALUE = 1000;

/** Leaves out the tables that are empty. */
export async function readSamples(reader: Reader, tables: readonly Table[], limit: number): Promise<Sample[]> {
  const { query } = reader;
  const catalog = requireCatalog(reader.dialect);
  const samples: Sample[] = [];
  for (const table of await tablesWithRows(query, tables)) {
    const { columns, source } = table;
    if (columns.length === 0) continue;
    const names = (await catalog.primaryKey(query, table)).map(({ name }) => name);
    const positions = names.map(name => columns.findIndex(column => column.name === name));
    const key = positions.includes(-1) ? [] : positions;
    const values = columns.map((column, n) => `${catalog.readableText(column, LONGEST_VALUE)} as c${n}`);
    const order = key.length > 0 ? `order by ${key.map(n => `t.${columns[n]?.quoted} desc`).join(', ')}` : '';
    const found = await query(`select ${values.join(', ')} from ${source} t ${order} limit ${limit}`);
    const total = found.length < limit ? found.length : (await query(`select count(*) as n from ${source}`))[0]?.n;
    const rows = found.map(row => columns.map((_, n) => row[`c${n}`] as string | null));
    samples.push({ table, key, rows: key.length > 0 ? rows : rows.reverse(), total: Number(total) });
  }
  return samples;
}
