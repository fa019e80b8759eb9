/** Tells cheaply whether anyone has changed a database, by comparing it with its own earlier state. */
import { createHash } from 'node:crypto';
import type { EntityManager } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { dialectOf } from '../dialects/index.js';
import { digestOf } from './inventory.js';

/** Digests of the parts of a database. None of them covers our mark. */
interface DatabaseState {
  readonly catalog: string;
  /** Is `undefined` if the user cannot see all rows. */
  readonly rows: string | undefined;
  /** Covers the catalog, the rows and the counters that `Host.rewind` does not reset. Is `undefined` if `rows` is. */
  readonly whole: string | undefined;
}

export async function stateOf(em: EntityManager): Promise<DatabaseState> {
  const dialect = dialectOf(em);
  const catalog = await catalogStateOf(em);
  const contents = await dialect.catalog?.contentsState({ query: sql => query(em, sql), dialect });
  const rows = contents?.rows && digest(contents.rows);
  return { catalog, rows, whole: rows && digestOf([catalog, rows, digest(contents?.counters)]) };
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
