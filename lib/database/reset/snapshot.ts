import { readDigests, tablesWithRows } from '../catalog/digests.js';
import { insertStatements, readRows } from '../catalog/rows.js';
import type { Table } from '../catalog/tables.js';
import type { ResetTransaction } from './reset-transaction.js';

/** The rows of one table, with the columns that it had then. */
export interface Copy {
  readonly table: Table;
  readonly rows: readonly string[];
  readonly digest?: string;
}

/** Copies by the quoted name of their table. A table that is not there has no rows. */
export type Snapshot = ReadonlyMap<string, Copy>;

export async function takeSnapshot({ run, dialect }: ResetTransaction, tables: readonly Table[]): Promise<Snapshot> {
  const filled = await tablesWithRows(run, tables);
  const digests = await readDigests(run, dialect, filled);
  const all = [...(await readRows(run, dialect, filled))];
  return new Map(all.map(([table, rows]) => [table.quoted, { table, rows, digest: digests.get(table) }]));
}

/** Gives `tables` the rows that they have in the snapshot. It asks which differ, so other processes' writes count too. */
export async function restoreSnapshot(
  session: ResetTransaction,
  tables: readonly Table[],
  snapshot: Snapshot,
): Promise<void> {
  const { run, dialect, backend } = session;
  const copied = tables.filter(table => snapshot.has(table.quoted));
  const digests = await readDigests(run, dialect, copied);
  const differing = [
    ...copied.filter(table => digests.get(table) !== snapshot.get(table.quoted)?.digest),
    ...(await tablesWithRows(
      run,
      tables.filter(table => !snapshot.has(table.quoted)),
    )),
  ];
  if (differing.length === 0) return;

  const bystanders = await referringTo(session, differing);
  const copies = new Map([...snapshot, ...(await takeSnapshot(session, bystanders))]);
  const replacements = [...differing, ...bystanders].map(table => {
    const copy = copies.get(table.quoted);
    return { table, inserts: copy ? insertStatements(dialect, copy.table, copy.rows) : [] };
  });
  await backend.replace(run, replacements, session.tables);
}

/** A delete would cascade into these tables, or be refused by them, so their rows are taken out and put back too. */
async function referringTo({ run, backend, tables }: ResetTransaction, differing: readonly Table[]): Promise<Table[]> {
  const references = await backend.activeReferences(run);
  const seen = new Set(differing);
  const found: Table[] = [];
  for (let parents = differing; parents.length > 0; found.push(...parents)) {
    const names = new Set(parents.map(table => table.quoted));
    const children = new Set(references.filter(({ parent }) => names.has(parent)).map(({ child }) => child));
    const candidates = tables.filter(table => children.has(table.quoted) && !seen.has(table));
    for (const table of candidates) seen.add(table);
    parents = await tablesWithRows(run, candidates);
  }
  return found;
}
