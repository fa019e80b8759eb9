/** Digests of the schema and the migrations tables, which show a migration since the journal was written. */
import { createHash } from 'node:crypto';
import type { EntityManager } from '../../orm/base/core.js';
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
export async function stampOf(
  transaction: ResetTransaction,
  em: EntityManager,
  catalog: string,
  namesOnly: boolean,
): Promise<Stamp> {
  const tables = transaction.tablesThatAre('mapped', 'unmapped', 'kept').filter(table => table.schema !== undefined);
  const shapes = transaction.dialect.catalog?.schemasAreDatabases
    ? tables.map(table => [table.quoted, shapeOf(table)])
    : [];
  return { schema: sha256Of([catalog, shapes]), logs: await digestOfLogs(transaction, em, namesOnly), namesOnly };
}

export async function isAsStamped(
  transaction: ResetTransaction,
  em: EntityManager,
  catalog: string,
  then: Stamp,
): Promise<boolean> {
  const now = await stampOf(transaction, em, catalog, then.namesOnly);
  return now.schema === then.schema && now.logs === then.logs;
}

/** A journal of the first format has no stamp, but its copies show their columns and the logs of other tools. */
export async function isAsCopied(
  transaction: ResetTransaction,
  em: EntityManager,
  { baseline, migrations }: { baseline: readonly Copy[]; migrations?: string },
): Promise<boolean> {
  if (migrations !== (await firstFormatDigest(transaction, em))) return false;
  const shapes = new Map(transaction.tables.map(table => [table.quoted, shapeOf(table)]));
  if (baseline.some(({ table }) => shapes.get(table.quoted) !== shapeOf(table))) return false;
  const unmapped = transaction.tablesThatAre('unmapped');
  const logs = migrationLogs(transaction, em).filter(log => unmapped.includes(log));
  const now = await takeSnapshot(transaction, logs);
  const then = new Map(baseline.map(copy => [copy.table.quoted, copy]));
  const textOf = (copy: Copy | undefined): string => copy?.rows.toSorted().join() ?? '';
  return logs.every(({ quoted }) => textOf(now.get(quoted)) === textOf(then.get(quoted)));
}

function shapeOf({ columns }: Table): string {
  return JSON.stringify(columns.map(({ name, type }) => [name, type]));
}

function migrationLogs(transaction: ResetTransaction, em: EntityManager): Table[] {
  return transaction.tablesThatAre('unmapped', 'kept', 'spared').filter(table => mayBeMigrationsTable(em, table));
}

/** Changes when a tool runs a migration. With `namesOnly`, MikroORM may run the same ones again. */
async function digestOfLogs(transaction: ResetTransaction, em: EntityManager, namesOnly: boolean): Promise<string> {
  const { query, dialect, reset } = transaction;
  const own = migrationsTableOf(em).name;
  const logs = migrationLogs(transaction, em).map(table => (namesOnly && table.name === own ? namesOf(table) : table));
  // A tool creates its empty table even to list pending migrations.
  const filled = [...(await readRows(query, dialect, logs))].filter(([, rows]) => rows.length > 0);
  const version = reset.versionQuery ? await query(reset.versionQuery) : [];
  const all = [version, filled.map(([table, rows]) => [table.quoted, rows.sort()])];
  return sha256Of(all);
}

/** The digest of the names of MikroORM's migrations, as a journal of the first format has it. */
async function firstFormatDigest(
  { query, dialect, reset, tables }: ResetTransaction,
  em: EntityManager,
): Promise<string> {
  const logs = tables.filter(({ name }) => name === migrationsTableOf(em).name).map(namesOf);
  if (!reset.firstFormatDigest) return [...(await readDigests(query, dialect, logs)).values()].join();
  return [...(await readRows(query, dialect, logs)).values()].map(reset.firstFormatDigest).join();
}

function sha256Of(parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex');
}

function namesOf(table: Table): Table {
  return { ...table, columns: table.columns.filter(({ name }) => name === 'name') };
}
