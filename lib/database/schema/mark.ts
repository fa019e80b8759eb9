import type { EntityManager } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { dialectOf } from '../dialects/index.js';

/** What we note in a database that we made. It is kept where the application's schema diff does not look. */
export interface Mark {
  /** Only a `'database'` may be dropped. With `'schema'`, we found it empty and filled it. */
  readonly made: 'database' | 'schema';
  /** A digest of what the schema was built from. Empty until it is built. */
  readonly fingerprint: string;
  /** A digest of the catalog as we left it, which shows whether someone has changed it since. */
  readonly catalog?: string;
}

/** Gives nothing for a database that is not ours. */
export async function readMark(em: EntityManager): Promise<Mark | undefined> {
  return dialectOf(em).workers.marks?.read((sql, params) => query(em, sql, params));
}

/** Returns whether the mark was stored. It is not on MongoDB, nor in a database that another role owns. */
export async function writeMark(em: EntityManager, mark: Mark): Promise<boolean> {
  return (await dialectOf(em).workers.marks?.write((sql, params) => query(em, sql, params), mark)) ?? false;
}
