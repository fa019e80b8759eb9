/** Digests of the schema and the migrations tables, which show a migration since the journal was written. */
import { digestOf } from '../catalog/inventory.js';
import type { Journal } from './journal.js';
import type { ResetTransaction } from './reset-transaction.js';
import { takeSnapshot, type Copy } from './snapshot.js';
import { mayBeMigrationsTable, migrationsTableOf } from '../catalog/names.js';
import { readDigests, readRows } from '../catalog/rows.js';
import type { Table } from '../catalog/tables.js';

export interface Stamp {
  readonly schema: string;
  readonly logs: string;
  /** The run itself runs MikroORM's migrations again and again, so only their names count. */
  readonly namesOnly: boolean;
}

/** `catalog` is the digest of the database's objects. It lacks the tables in further databases of a MySQL server. */
export async function stampOf(transaction: ResetTransaction, catalog: string, namesOnly: boolean): Promise<Stamp> {
  const tables = transaction.tablesThatAre('mapped', 'unmapped', 'kept').filter(table => table.schema !== undefined);
  const shapes = transaction.dialect.schemasAreDatabases ? tables.map(table => [table.quoted, shapeOf(table)]) : [];
  return { schema: digestOf([catalog, shapes]), logs: await digestOfLogs(transaction, namesOnly), namesOnly };
}

/** A journal of the first format has no stamp, but its copies show their columns and the logs of other tools. */
export async function isAsCopied(transaction: ResetTransaction, { baseline, migrations }: Journal): Promise<boolean> {
  if (migrations !== (await firstFormatDigest(transaction))) return false;
  const shapes = new Map(transaction.tables.map(table => [table.quoted, shapeOf(table)]));
  if (baseline.some(({ table }) => shapes.get(table.quoted) !== shapeOf(table))) return false;
  const unmapped = transaction.tablesThatAre('unmapped');
  const logs = migrationLogs(transaction).filter(log => unmapped.includes(log));
  const now = await takeSnapshot(transaction, logs);
  const then = new Map(baseline.map(copy => [copy.table.quoted, copy]));
  const textOf = (copy: Copy | undefined): string => copy?.rows.toSorted().join() ?? '';
  return logs.every(({ quoted }) => textOf(now.get(quoted)) === textOf(then.get(quoted)));
}

function shapeOf({ columns }: Table): string {
  return JSON.stringify(columns.map(({ name, type }) => [name, type]));
}

function migrationLogs(transaction: ResetTransaction): Table[] {
  const candidates = transaction.tablesThatAre('unmapped', 'kept', 'spared');
  return candidates.filter(table => mayBeMigrationsTable(transaction.em, table));
}

/** Changes when a tool runs a migration. With `namesOnly`, MikroORM may run the same ones again. */
async function digestOfLogs(transaction: ResetTransaction, namesOnly: boolean): Promise<string> {
  const { em, query, reset } = transaction;
  const own = migrationsTableOf(em).name;
  const logs = migrationLogs(transaction).map(table => (namesOnly && table.name === own ? namesOf(table) : table));
  // A tool creates its empty table even to list pending migrations.
  const filled = [...(await readRows(transaction, logs))].filter(([, rows]) => rows.length > 0);
  const version = reset.versionQuery ? await query(reset.versionQuery) : [];
  return digestOf([version, filled.map(([table, rows]) => [table.quoted, rows.sort()])]);
}

/** The digest of the names of MikroORM's migrations, as a journal of the first format has it. */
async function firstFormatDigest(transaction: ResetTransaction): Promise<string> {
  const { em, reset, tables } = transaction;
  const logs = tables.filter(({ name }) => name === migrationsTableOf(em).name).map(namesOf);
  if (!reset.firstFormatDigest) return [...(await readDigests(transaction, logs)).values()].join();
  return [...(await readRows(transaction, logs)).values()].map(reset.firstFormatDigest).join();
}

function namesOf(table: Table): Table {
  return { ...table, columns: table.columns.filter(({ name }) => name === 'name') };
}
