import { cleanUp } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { locate } from '../location/location.js';
import { fileLocks, serverLocks } from './locks.js';
import { sideConnectionOptions } from '../location/side-connection-options.js';
import { connectBeside, liftTimeouts, prepared } from '../location/side-connection.js';
import type { Host } from './host.js';
import { mysqlHost } from '../dialects/mysql/host.js';
import { postgresqlHost } from '../dialects/postgresql/host.js';
import { sqliteHost } from '../dialects/sqlite/host.js';
import { dialectOf } from '../dialects/index.js';
import { pglite } from '../dialects/postgresql/index.js';

/** The name that the config gives, as its host knows it. */
export function configuredName(orm: MikroORM): string {
  const name = orm.config.get('dbName') ?? '';
  return dialectOf(orm.em).name === 'sqlite' ? name.replace(/^file:/, '') : name;
}

/** Gives nothing for a database that we can neither lock nor copy. */
export async function openHost(orm: MikroORM): Promise<Host | undefined> {
  const dialect = dialectOf(orm.em);
  if (dialect.name === 'postgresql') return dialectOf(orm.em) === pglite ? undefined : postgresqlHost(orm);
  if (dialect.name === 'mysql') return mysqlHost(orm);
  return dialect.name === 'sqlite' ? sqliteHost(orm, configuredName(orm)) : undefined;
}

/**
 * Locks through the database that the ORM is on, which must exist. That needs no privilege, and works behind a pooler.
 * Gives nothing if we cannot have a connection of our own.
 */
export async function openLocks(orm: MikroORM): Promise<Pick<Host, 'tryLock' | 'close'> | undefined> {
  const [dialect, name] = [dialectOf(orm.em), configuredName(orm)];
  if (dialectOf(orm.em) === pglite || !sideConnectionOptions(orm, name)) return undefined;
  if (dialect.name === 'sqlite') {
    const [file] = await locate(orm.em);
    return file?.name && !file.inMemory ? { tryLock: fileLocks(orm), close: () => Promise.resolve() } : undefined;
  }
  if (dialect.name !== 'postgresql' && dialect.name !== 'mysql') return undefined;
  const { run, close } = await prepared(await connectBeside(orm, name), async run => {
    // A pooler keeps an open transaction on one server connection, and closes that if this process dies.
    if (dialect.name === 'postgresql') await run('begin isolation level read committed');
    await liftTimeouts(orm, run, 'transaction');
  });
  const unlock = async (): Promise<void> => {
    if (dialect.name === 'postgresql') await run('select pg_advisory_unlock_all()');
  };
  return { tryLock: serverLocks(orm, run), close: () => cleanUp([unlock, close]) };
}
