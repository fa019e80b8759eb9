/** Tells cheaply whether anyone has changed a database, by comparing it with its own earlier state. */
import { createHash } from 'node:crypto';
import type { EntityManager } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { listTables } from './tables.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';
import { readDigests } from './rows.js';

/** Digests of the parts of a database. None of them covers our mark. */
export interface DatabaseState {
  readonly catalog: string;
  /** Is `undefined` if the user cannot see all rows. */
  readonly rows: string | undefined;
  /** Covers the sequences and key counters that `Host.rewind` does not reset. */
  readonly counters: string;
}

export async function stateOf(em: EntityManager): Promise<DatabaseState> {
  const dialect = dialectOf(em);
  const send: Query = sql => query(em, sql);
  const tableDigests = async (): Promise<unknown[]> => {
    const digests = await readDigests(send, dialect, await listTables(send, dialect));
    return [...digests].map(([table, rows]) => [table.quoted, rows]);
  };
  const catalog = await catalogStateOf(em);
  const { rows, counters } = (await dialect.catalog?.contentsState(send, tableDigests)) ?? {};
  return { catalog, rows: rows && digest(rows), counters: digest(counters) };
}

export async function catalogStateOf(em: EntityManager): Promise<string> {
  return digest(await dialectOf(em).catalog?.structureState(sql => query(em, sql)));
}

function digest(parts: unknown[] = []): string {
  const texts = parts.map(part =>
    JSON.stringify(part, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value)),
  );
  return createHash('sha256').update(texts.sort().join()).digest('hex').slice(0, 24);
}
