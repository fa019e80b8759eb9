/**
 * Extends a run's isolation to other ORMs of the process that use the same database. These are called guests, and the
 * run's own ORM is their host. MikroORM keeps no list of its instances, so each SQL client is asked for its database
 * when it first requests a connection.
 */
import { realpathSync } from 'node:fs';
import type { Connection } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import { restoreAll, type Restore } from '../../support/patch.js';
import { messageOf } from '../../support/values.js';
import { askIdentity } from '../location/identity.js';
import { query } from '../../orm/base/connections.js';
import { configuredNameOf, isOfOrm, watchConnections, type Configured } from './wire/other-connections.js';
import { addGuestMatcher, type ClientRouting, type SqlClient } from './wire/client-routing.js';
import { asSql } from './wire/sql-connection.js';
import type { Interceptor } from './wire/interceptor.js';

/** With `inMemory`, all in-memory databases count as the same one. The returned function stops accepting guests. */
export async function includeOtherOrms(
  configured: Configured,
  interceptor: Interceptor,
  inMemory: boolean,
): Promise<Restore> {
  const { em, dialect, dbName } = configured;
  const [host] = interceptor.connections;
  const { kind } = interceptor.wire;
  const here = await askIdentity(sql => query(em, sql), em);
  if (!here.name && !inMemory) return () => undefined;

  const hasMoved = dbName !== em.config.get('dbName');
  const original = hasMoved && dialect.inProcess ? realpathSync(dbName.replace(/^file:/, '')) : dbName;
  let isRunning = true;
  const admit = async (client: SqlClient, connection: Connection | undefined): Promise<ClientRouting | undefined> => {
    if (client.kind !== kind || (connection && !isOfOrm(asSql(connection)))) return undefined;
    const there = await askIdentity(client.query, em, connection ? configuredNameOf(asSql(connection)) : null);
    const isHere = there.name === here.name;
    if (there.server !== here.server || !(isHere || (hasMoved && there.name === original))) return undefined;

    const otherUser = there.user === here.user ? undefined : there.user;
    const poolOwner = (): Connection | undefined => {
      if (!isRunning || (isHere && !dialect.inProcess)) return undefined;
      if (otherUser) throw cannotSharePool(otherUser);
      return host;
    };
    const logIn: ClientRouting['logIn'] = async (route, send) => {
      if (otherUser === undefined) return;
      const problem = `An ORM logs in as ${otherUser}, and the test's one connection cannot act as that user`;
      if (!dialect.rollback.switchUser) throw route.refuse(`${problem}.`);
      await send(dialect.rollback.switchUser(otherUser)).catch((error: unknown) => {
        throw route.refuse(`${problem}: ${messageOf(error)}`);
      });
    };
    return { interceptor: interceptor, connection, logIn, poolOwner };
  };
  const restores = [
    addGuestMatcher(admit),
    () => void (isRunning = false),
    ...watchConnections(configured, asSql(host)),
  ];
  return () => restoreAll(restores);
}

function cannotSharePool(user: string): Error {
  return errors.cannotIsolate(
    `An ORM that logs in as ${user} was connected before the run moved to a database of its own, and cannot follow it.`,
    undefined,
    'Start that ORM in a hook that comes after `useFactories()`, or set `databasePerWorker: false`.',
  );
}
