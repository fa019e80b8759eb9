import { cleanUp, type Cleanup } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { describeDrift, driftOf } from '../schema/drift.js';
import { isInMemory } from '../location/guard.js';
import { databaseName } from '../location/location.js';
import { Inventory } from '../catalog/inventory.js';
import { readMark } from '../schema/mark.js';
import { freshMigrator } from '../schema/migrator.js';
import { fingerprintOf } from '../schema/ownership.js';
import { NO_LOCK, openRunLock, usedByOtherRun, type RunLock } from './run-lock.js';
import { openDatabase, prepareSchema, type Build } from '../schema/schema.js';
import { moveToOwnDatabase, type CopyOwner } from './worker-database.js';

export interface Provision {
  readonly lock: RunLock;
  readonly release: Cleanup;
}

interface Request {
  readonly by: Build;
  readonly tenant: CopyOwner;
  /** We started the ORM, so it stays closed after the release. The user's own ORM is reconnected. */
  readonly started: boolean;
  readonly resets: boolean;
}

/** Gives an ORM the test database of this run, with its schema. */
export async function provideDatabase(orm: MikroORM, { by, tenant, started, resets }: Request): Promise<Provision> {
  if ((tenant.suffix ?? tenant.worker) && !(await isInMemory(orm.em))) {
    const moveBack = await moveToOwnDatabase(orm, tenant, by);
    // A copy is locked under its own name.
    return { lock: NO_LOCK, release: started ? moveBack : () => moveBack().then(() => orm.reconnect()) };
  }
  await openDatabase(orm);
  const lock = await openRunLock(orm);
  try {
    if (resets) await lock.keepOthersOut();
    await lock.inTurn(async isAlone => {
      if (await isAlone()) await prepareSchema(orm, by);
      else if (!(await isPrepared(orm, by)))
        throw usedByOtherRun(databaseName(orm.em), 'this one would change its schema');
    });
  } catch (error) {
    await cleanUp([lock.release], [error]);
  }
  return { lock, release: lock.release };
}

/** Whether the schema that another run is using needs no change for this run. */
async function isPrepared(orm: MikroORM, by: Build): Promise<boolean> {
  if (by === 'existing') return true;
  const inventory = await Inventory.of(orm);
  if (by === 'migrations') {
    if (await hasPendingMigrations(orm)) return false;
  } else {
    const mark = await readMark(orm.em);
    if (mark?.catalog === inventory.digest && !inventory.migrationsTable)
      return mark.fingerprint === (await fingerprintOf(orm));
  }
  return describeDrift(driftOf(orm, inventory)).length === 0;
}

async function hasPendingMigrations(orm: MikroORM): Promise<boolean> {
  const migrator: object = freshMigrator(orm, "`schema: 'migrations'`");
  // MikroORM 6 has the longer name.
  const list: unknown = Reflect.get(migrator, 'getPending') ?? Reflect.get(migrator, 'getPendingMigrations');
  return (await (list as () => Promise<unknown[]>).call(migrator)).length > 0;
}
