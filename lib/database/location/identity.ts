import type { EntityManager } from '../../orm/base/core.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';

/** Tells one database from every other, by whichever host name or link it is reached. */
export interface Identity {
  readonly server: string;
  /** Its name, or the path of its file. Empty if it is in memory. */
  readonly name: string;
  readonly user: string;
}

/** `em` says which kind of database `run` reaches, and `dbName` is what the config of that connection names. */
export async function askIdentity(
  run: Query,
  em: EntityManager,
  dbName: unknown = em.config.get('dbName'),
): Promise<Identity> {
  return (await dialectOf(em).location.identify?.(run, dbName)) ?? { server: '', name: '', user: '' };
}
