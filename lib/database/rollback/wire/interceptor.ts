import { AsyncLocalStorage } from 'node:async_hooks';
import type { Connection } from '@mikro-orm/core';
import { errors } from '../../../errors.js';
import type { Restore } from '../../../support/patch.js';
import { messageOf } from '../../../support/values.js';
import { isVersion6, type EntityManager } from '../../../orm/base/core.js';
import { connectionsOf } from '../../../orm/base/connections.js';
import { admitStatement } from '../../late-work.js';
import { knexWire } from './knex-wire.js';
import { KyselyWire } from './kysely-wire.js';
import { attach } from './client-routing.js';
import type { Route, Wire } from './wire.js';

/** Can redirect a request for a connection. If it returns `undefined`, the router that was added before it is asked. */
export type Router = () => Route | undefined;

const interceptors = new WeakMap<object, Interceptor>();
const guests = new WeakSet<object>();
const probing = new AsyncLocalStorage<Route>();

/** Passes an ORM's requests for connections to its routers. There is one per driver, for as long as it has a router. */
export class Interceptor {
  private readonly routers: Router[] = [];
  wire!: Wire;
  private detach?: Restore;
  private seesCommits = false;

  private constructor(
    private readonly driver: object,
    /** The write connection, then the replicas. */
    readonly connections: readonly [Connection, ...Connection[]],
  ) {}

  static async open(em: EntityManager): Promise<Interceptor> {
    const driver = em.getDriver();
    let interceptor = interceptors.get(driver);
    if (!interceptor) {
      await em.getConnection('write').ensureConnection();
      interceptor = new Interceptor(driver, connectionsOf(em) as [Connection, ...Connection[]]);
      interceptor.detach = attach(interceptor);
      interceptor.wire = isVersion6() ? knexWire(interceptor) : await KyselyWire.open(interceptor);
      interceptors.set(driver, interceptor);
    }
    return interceptor;
  }

  /** Marks an ORM as a guest of another ORM of the run on the same database, so that it needs no interceptor of its own. */
  static leaveToHost(em: EntityManager): Restore {
    guests.add(em.getDriver());
    return () => void guests.delete(em.getDriver());
  }

  static isLeftToHost(em: EntityManager): boolean {
    return guests.has(em.getDriver());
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
    interceptors.delete(this.driver);
    this.detach?.();
    this.wire.restore();
  }

  /**
   * Refuses a driver that commits by other means than SQL, since such a commit cannot be intercepted. To find out, this
   * runs an empty transaction on a route that records statements and sends none.
   */
  async ensureSeesCommits(): Promise<void> {
    if (this.seesCommits) return;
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
    this.add(router);
    const [outcome] = await Promise.allSettled([probing.run(recorder, () => this.wire.beginAndCommit())]);
    probing.disable();
    this.remove(router);
    this.seesCommits = outcome.status === 'fulfilled' && seen.some(sql => /^commit/i.test(sql));
    if (this.seesCommits) return;

    const cause: unknown = outcome.status === 'rejected' ? outcome.reason : undefined;
    throw errors.cannotIsolate(
      `'transaction' isolation cannot isolate this ${this.driver.constructor.name}, whose transactions do not go through SQL` +
        (cause ? `: ${messageOf(cause)}` : '.'),
      cause,
      "Use `isolation: 'delete'`.",
    );
  }
}
