import type { Connection } from '@mikro-orm/core';
import type { Restore } from '../../../support/patch.js';
import { isVersion6, type EntityManager } from '../../../orm/base/core.js';
import { connectionsOf } from '../../../orm/base/connections.js';
import { admitStatement } from '../../late-work.js';
import { tapKnex } from './knex-wire.js';
import { KyselyWire } from './kysely-wire.js';
import { attach } from './client-routing.js';
import type { Junction, Route, Wire } from './wire.js';

/** Someone who has a say in where statements go. With no route, the one who came before is asked. */
export type Router = () => Route | undefined;

const taps = new WeakMap<object, Tap>();

const guests = new WeakSet<object>();

/** The one way from an ORM to its database, for as long as anyone has a say in it. */
export class Tap implements Junction {
  private readonly routers: Router[] = [];
  wire!: Wire;
  private detach?: Restore;

  private constructor(
    private readonly driver: object,
    readonly connections: readonly [Connection, ...Connection[]],
  ) {}

  static async open(em: EntityManager): Promise<Tap> {
    const driver = em.getDriver();
    let tap = taps.get(driver);
    if (!tap) {
      await em.getConnection('write').ensureConnection();
      tap = new Tap(driver, connectionsOf(em) as [Connection, ...Connection[]]);
      tap.detach = attach(tap);
      tap.wire = isVersion6() ? tapKnex(tap) : await KyselyWire.open(tap);
      taps.set(driver, tap);
    }
    return tap;
  }

  /** For one of a run's ORMs that is a guest of another on the same database, and so needs no tap of its own. */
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

  route(): Route | undefined {
    for (const router of this.routers) {
      const route = router();
      if (route) return route;
    }
    if (this.routers.length > 0) admitStatement();
    return undefined;
  }

  /** The last to go takes the patches along. */
  remove(router: Router): void {
    this.routers.splice(this.routers.indexOf(router), 1);
    if (this.routers.length > 0) return;
    taps.delete(this.driver);
    this.detach?.();
    this.wire.restore();
  }
}
