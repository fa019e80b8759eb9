import type { MikroORM } from '../../base/core.js';
import { dialectOf, isEmbeddedPostgres } from '../../base/dialect.js';
import type { Host } from './host.js';
import { mysqlHost } from './mysql.js';
import { postgresqlHost } from './postgresql.js';
import { sqliteHost } from './sqlite.js';

/** The name that the config gives, as its host knows it. */
export function configuredName(orm: MikroORM): string {
  const name = orm.config.get('dbName') ?? '';
  return dialectOf(orm.em) === 'sqlite' ? name.replace(/^file:/, '') : name;
}

/** Gives nothing for a database that we can neither lock nor copy. */
export async function openHost(orm: MikroORM): Promise<Host | undefined> {
  const dialect = dialectOf(orm.em);
  if (dialect === 'postgresql') return isEmbeddedPostgres(orm.em) ? undefined : postgresqlHost(orm);
  if (dialect === 'mysql') return mysqlHost(orm);
  return dialect === 'sqlite' ? sqliteHost(orm, configuredName(orm)) : undefined;
}
