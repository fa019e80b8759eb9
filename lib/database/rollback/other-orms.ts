/**
 * Lets every ORM of the process that is configured for a run's database take part in the run. MikroORM keeps no list of its
 * instances, so each client is asked where it is when it first wants a connection.
 */
import { realpathSync } from 'node:fs';
import type { Connection } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import { restoreAll, type Restore } from '../../support/patch.js';
import { askIdentity } from '../location/identity.js';
import { query } from '../../orm/base/connections.js';
import { configuredNameOf, isOfOrm, watchConnections, type Configured } from './wire/other-connections.js';
import { invite, type Member, type SqlClient } from './wire/client-routing.js';
import { asSql } from './wire/sql-connection.js';
import type { Tap } from './wire/interceptor.js';
import { dialectOf } from '../dialects/index.js';

/** With `inMemory`, all databases in memory count as one. Returns the function that lets no more in. */
export async function welcomeGuests(configured: Configured, tap: Tap, inMemory: boolean): Promise<Restore> {
  const { em, dbName } = configured;
  const [host] = tap.connections;
  const { kind } = tap.wire;
  const here = await askIdentity(sql => query(em, sql), em);
  if (!here.name && !inMemory) return () => undefined;

  const hasMoved = dbName !== em.config.get('dbName');
  const original = hasMoved && dialectOf(em).inProcess ? realpathSync(dbName.replace(/^file:/, '')) : dbName;
  let welcome = true;
  const admit = async (client: SqlClient, connection: Connection | undefined): Promise<Member | undefined> => {
    if (client.kind !== kind || (connection && !isOfOrm(asSql(connection)))) return undefined;
    const there = await askIdentity(client.query, em, connection ? configuredNameOf(asSql(connection)) : null);
    const isHere = there.name === here.name;
    if (there.server !== here.server || !(isHere || (hasMoved && there.name === original))) return undefined;

    const otherUser = there.user === here.user ? undefined : there.user;
    const lender = (): Connection | undefined => {
      if (!welcome || (isHere && !dialectOf(em).inProcess)) return undefined;
      if (otherUser) throw cannotLend(otherUser);
      return host;
    };
    return { junction: tap, connection, isGuest: true, otherUser, lender };
  };
  const restores = [invite(admit), () => void (welcome = false), ...watchConnections(configured, asSql(host))];
  return () => restoreAll(restores);
}

function cannotLend(user: string): Error {
  return errors.cannotIsolate(
    `An ORM that logs in as ${user} was connected before the run moved to a database of its own, and cannot follow it.`,
    undefined,
    'Start that ORM in a hook that comes after `useFactories()`, or set `databasePerWorker: false`.',
  );
}
