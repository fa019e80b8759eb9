import type { MikroORM } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';
import { openManagement } from '../location/management.js';
import { connectBeside, sideConnectionOptions, withSideConnection } from '../location/side-connection.js';
import type { Host } from './dialect.js';
import type { Locks } from './locks.js';

/** A dialect is handed these functions, because importing them would be a cycle through `dialectOf`. */
const helpers = { connectBeside, withSideConnection, openManagement };
export type HostHelpers = typeof helpers;

/** The `dbName` of the config, as a name on the server or the path of a file. */
export function configuredName({ config, em }: MikroORM): string {
  const name = config.get('dbName') ?? '';
  return dialectOf(em).location.files?.pathOf(name) ?? name;
}

/** Gives nothing for a database that we cannot copy. */
export async function openHost(orm: MikroORM): Promise<Host | undefined> {
  return dialectOf(orm.em).workers.openHost?.(orm, helpers, configuredName(orm));
}

/** Gives nothing if the database has no locks, or if we cannot have a connection of our own to it. */
export async function openLocks(orm: MikroORM): Promise<Locks | undefined> {
  const [open, name] = [dialectOf(orm.em).workers.openLocks, configuredName(orm)];
  return open && sideConnectionOptions(orm, name) && open(orm, helpers, name);
}
