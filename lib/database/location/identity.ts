import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { EntityManager } from '../../orm/base/core.js';
import type { Query } from '../../sql/query.js';
import type { DialectName } from '../../sql/dialect-name.js';
import { dialectOf } from '../dialects/index.js';
import { pglite } from '../dialects/postgresql/index.js';

/** Tells one database from every other, by whichever host name or link it is reached. */
export interface Identity {
  readonly server: string;
  /** Its name, or the path of its file. Empty if it is in memory. */
  readonly name: string;
  readonly user: string;
}

const QUERIES: Partial<Record<DialectName, string>> = {
  sqlite: "select '' as server, file as name, '' as login from pragma_database_list where name = 'main'",
  mysql: "select concat_ws(' ', @@hostname, @@port) as server, database() as name, current_user() as login",
  postgresql: `select extract(epoch from pg_catalog.pg_postmaster_start_time())::text as server,
    pg_catalog.current_database() as name, session_user as login`,
};

function folderOf(dbName: unknown): string {
  return typeof dbName === 'string' && dbName && !dbName.startsWith('memory:') ? resolve(dbName) : '';
}

/** `em` says which kind of database `run` reaches, and `dbName` is what its config names. */
export async function askIdentity(
  run: Query,
  em: EntityManager,
  dbName: unknown = em.config.get('dbName'),
): Promise<Identity> {
  const dialect = dialectOf(em);
  // Each PGlite is a server of its own, so only its folder tells it from another.
  if (dialectOf(em) === pglite) return { server: '', name: folderOf(dbName), user: '' };
  const [row] = (await run(QUERIES[dialect.name] ?? '')) as Partial<
    Record<'server' | 'name' | 'login', string | null>
  >[];
  const name = row?.name ?? '';
  return {
    server: row?.server ?? '',
    name: name && dialect.name === 'sqlite' ? realpathSync(name) : name,
    user: row?.login ?? '',
  };
}
