import { AsyncLocalStorage } from 'node:async_hooks';
import type { Connection } from '@mikro-orm/core';
import { errors } from '../../../errors.js';
import { messageOf } from '../../../support/values.js';
import { isVersion6, type EntityManager } from '../../../orm/base/core.js';
import { connectionsOf } from '../../../orm/base/connections.js';
import { admitStatement } from '../../late-work.js';
import { knexWire } from './knex-wire.js';
import { kyselyWire } from './kysely-wire.js';
import { interceptors } from './client-routing.js';
import { asSql } from './sql-connection.js';
import type { Route, Wire } from './wire.js';

/** Can redirect a request for a connection. If it returns `undefined`, the router that was added before it is asked. */
export type Router = () => Route | undefined;

/** The drivers of ORMs that are guests of another ORM of the run on the same database, and need no interceptor. */
export const leftToHost = new WeakSet<object>();
const probing = new AsyncLocalStorage<Route>();

/** Passes an ORM's requests for connections to its routers. There is one per driver, for as long as it has a router. */
export class Interceptor {
  private readonly routers: Router[] = [];
  wire!: Wire;

  /** `connections` are the write connection, then the replicas. */
  private constructor(readonly connections: readonly [Connection, ...Connection[]]) {}

  static async open(em: EntityManager): Promise<Interceptor> {
    const known = interceptors.get(em.getConnection('write'));
    if (known?.wire) return known;
    await em.getConnection('write').ensureConnection();
    const interceptor = new Interceptor(connectionsOf(em) as [Connection, ...Connection[]]);
    for (const connection of interceptor.connections) interceptors.set(connection, interceptor);
    interceptor.wire = isVersion6() ? knexWire(interceptor) : await kyselyWire(interceptor);
    return interceptor;
  }

  add(router: Router): void {
    this.routers.unshift(router);
  }

  /** Called whenever a connection is requested. `undefined` leaves the request to the real pool. */
  route(): Route | undefined {
    for (const router of this.routers) {
      const route = router();
      if (route) return route;
    }
    if (this.routers.length > 0) admitStatement();
    return undefined;
  }

  /** Removing the last router also removes the patches. */
  remove(router: Router): void {
    this.routers.splice(this.routers.indexOf(router), 1);
    if (this.routers.length > 0) return;
    for (const connection of this.connections) interceptors.delete(connection);
    this.wire.restore();
  }

  /**
   * Refuses a driver that commits by other means than SQL, since such a commit cannot be intercepted. To find out, this
   * runs an empty transaction on a route that records statements and sends none.
   */
  async ensureSeesCommits(driver: string): Promise<void> {
    const seen: string[] = [];
    const recorder: Route = {
      connect: () => ({
        isNew: false,
        run: statement => (seen.push(statement.sql), Promise.resolve(statement.empty())),
        release: () => undefined,
      }),
      refuse: problem => errors.cannotIsolate(problem),
    };
    const router: Router = () => (probing.getStore() === recorder ? recorder : undefined);
    const main = asSql(this.connections[0]);
    const nothing = (): Promise<void> => Promise.resolve();
    const commitNothing = async (): Promise<void> =>
      isVersion6() ? main.getKnex().transaction(nothing) : main.getClient().transaction().execute(nothing);
    this.add(router);
    const [outcome] = await Promise.allSettled([probing.run(recorder, commitNothing)]);
    probing.disable();
    this.remove(router);
    if (outcome.status === 'fulfilled' && seen.some(sql => /^commit/i.test(sql))) return;

    const cause: unknown = outcome.status === 'rejected' ? outcome.reason : undefined;
    throw errors.cannotIsolate(
      `'transaction' isolation cannot isolate this ${driver}, whose transactions do not go through SQL` +
        (cause ? `: ${messageOf(cause)}` : '.'),
      cause,
      "Use `isolation: 'delete'`.",
    );
  }
}
