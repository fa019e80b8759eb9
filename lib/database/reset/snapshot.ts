import { insertStatements, readRows, readDigests, tablesWithRows } from '../catalog/rows.js';
import type { Table } from '../catalog/tables.js';
import type { ResetTransaction } from './reset-transaction.js';

/** The rows of one table, with the columns that it had then. */
export interface Copy {
  readonly table: Table;
  readonly rows: readonly string[];
  readonly digest?: string;
}

/** Copies by the quoted name of their table. A table without a copy has no rows. */
export type Snapshot = ReadonlyMap<string, Copy>;

async function filledOf({ query, reset }: ResetTransaction, tables: readonly Table[]): Promise<Table[]> {
  return tablesWithRows(query, (await reset.mayHaveRows?.(query, tables)) ?? tables);
}

export async function takeSnapshot(transaction: ResetTransaction, tables: readonly Table[]): Promise<Snapshot> {
  const filled = await filledOf(transaction, tables);
  const digests = await readDigests(transaction, filled);
  const all = [...(await readRows(transaction, filled))];
  return new Map(all.map(([table, rows]) => [table.quoted, { table, rows, digest: digests.get(table) }]));
}

/** Gives `tables` the rows that they have in the snapshot. Digests show other processes' writes too. */
export async function restoreSnapshot(
  transaction: ResetTransaction,
  tables: readonly Table[],
  snapshot: Snapshot,
): Promise<void> {
  const { query, dialect, reset } = transaction;
  const copied = tables.filter(table => snapshot.has(table.quoted));
  const others = tables.filter(table => !snapshot.has(table.quoted));
  const digests = await readDigests(transaction, copied);
  const differing = [
    ...copied.filter(table => digests.get(table) !== snapshot.get(table.quoted)?.digest),
    ...(await filledOf(transaction, others)),
  ];
  if (differing.length === 0) return;

  const dependents = await referringTo(transaction, differing, others);
  const copies = new Map([...snapshot, ...(await takeSnapshot(transaction, dependents))]);
  const replacements = [...differing, ...dependents].map(table => {
    const copy = copies.get(table.quoted);
    return { table, inserts: copy ? insertStatements(dialect, copy.table, copy.rows) : [] };
  });
  await reset.replace(query, replacements, transaction.tables);
}

/**
 * The tables that a delete from `differing` would cascade into, or fail on. Their rows are replaced too. Each of
 * `probed` is empty or differs.
 */
async function referringTo(
  transaction: ResetTransaction,
  differing: readonly Table[],
  probed: readonly Table[],
): Promise<Table[]> {
  const { query, tables } = transaction;
  const seen = new Set([...differing, ...probed]);
  if (seen.size === tables.length) return [];
  const references = await transaction.activeReferences();
  const found: Table[] = [];
  for (let parents = differing; parents.length > 0; found.push(...parents)) {
    const names = new Set(parents.map(table => table.quoted));
    const children = new Set(references.filter(({ parent }) => names.has(parent)).map(({ child }) => child));
    const candidates = tables.filter(table => children.has(table.quoted) && !seen.has(table));
    for (const table of candidates) seen.add(table);
    parents = await tablesWithRows(query, candidates);
  }
  return found;
}
