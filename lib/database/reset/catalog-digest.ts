import type { MikroORM } from '../../orm/base/core.js';
import { Inventory } from '../catalog/inventory.js';
import { withoutIdleMigrator } from '../schema/ownership.js';

/** Changes with the database's objects. It takes a connection, so it cannot be read inside a session. */
export async function catalogOf(orm: MikroORM): Promise<string> {
  return (await withoutIdleMigrator(await Inventory.of(orm))).digest;
}
