/** What shows that somebody has migrated a database since its journal was written. */
import { createHash } from 'node:crypto';
import type { EntityManager } from '../../orm/base/core.js';
import { digestOfLogs, firstFormatDigest, migrationLogs } from './migration-logs.js';
import type { ResetTransaction } from './reset-transaction.js';
import { takeSnapshot, type Copy } from './snapshot.js';

export interface Stamp {
  readonly schema: string;
  readonly logs: string;
  /** The run itself runs MikroORM's migrations again and again, so only their names count. */
  readonly namesOnly: boolean;
}

/** `catalog` is the digest of the database's objects. It lacks the tables in further databases of a MySQL server. */
export async function stampOf(
  session: ResetTransaction,
  em: EntityManager,
  catalog: string,
  namesOnly: boolean,
): Promise<Stamp> {
  const tables = session.tablesThatAre('mapped', 'unmapped', 'kept').filter(table => table.schema !== undefined);
  const shapes = session.dialect.name === 'mysql' ? tables.map(table => [table.quoted, shapeOf(table)]) : [];
  const schema = createHash('sha256').update(JSON.stringify([catalog, shapes]));
  return { schema: schema.digest('hex'), logs: await digestOfLogs(session, em, namesOnly), namesOnly };
}

export async function isAsStamped(
  session: ResetTransaction,
  em: EntityManager,
  catalog: string,
  then: Stamp,
): Promise<boolean> {
  const now = await stampOf(session, em, catalog, then.namesOnly);
  return now.schema === then.schema && now.logs === then.logs;
}

/** A journal of the first format has no stamp, but its copies show their columns and the logs of other tools. */
export async function isAsCopied(
  session: ResetTransaction,
  em: EntityManager,
  { baseline, migrations }: { baseline: readonly Copy[]; migrations?: string },
): Promise<boolean> {
  if (migrations !== (await firstFormatDigest(session, em))) return false;
  const shapes = new Map(session.tables.map(table => [table.quoted, shapeOf(table)]));
  if (baseline.some(({ table }) => shapes.get(table.quoted) !== shapeOf(table))) return false;
  const unmapped = session.tablesThatAre('unmapped');
  const logs = migrationLogs(session, em).filter(log => unmapped.includes(log));
  const now = await takeSnapshot(session, logs);
  const then = new Map(baseline.map(copy => [copy.table.quoted, copy]));
  const textOf = (copy: Copy | undefined): string => copy?.rows.toSorted().join() ?? '';
  return logs.every(({ quoted }) => textOf(now.get(quoted)) === textOf(then.get(quoted)));
}

function shapeOf({ columns }: Copy['table']): string {
  return JSON.stringify(columns.map(({ name, type }) => [name, type]));
}
