import type { Cleanup } from '../base/cleanup.js';
import type { MikroORM } from '../base/core.js';
import { isInMemory } from './guard.js';
import { prepareSchema, type Build } from './schema.js';
import { moveToOwnDatabase, type Tenant } from './worker-database.js';

/** Gives an ORM the test database of this run, with its schema. An ORM that was not `started` for us stays usable. */
export async function provideDatabase(orm: MikroORM, by: Build, tenant: Tenant, started: boolean): Promise<Cleanup> {
  if (!(tenant.suffix ?? tenant.worker) || (await isInMemory(orm.em))) {
    await prepareSchema(orm, by);
    return () => Promise.resolve();
  }
  const moveBack = await moveToOwnDatabase(orm, tenant, by);
  return started ? moveBack : () => moveBack().then(() => orm.reconnect());
}
