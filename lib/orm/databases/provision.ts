import type { Cleanup } from '../cleanup.js';
import type { MikroORM } from '../core.js';
import { isInMemory } from './guard.js';
import { prepareSchema } from './schema.js';
import { moveToOwnDatabase } from './worker-database.js';

/** Gives an ORM the test database of this run, with its schema. An ORM that was not `started` for us stays usable. */
export async function provideDatabase(
  orm: MikroORM,
  by: 'schema' | 'migrate',
  suffix: string,
  started: boolean,
): Promise<Cleanup> {
  if (!suffix || (await isInMemory(orm.em))) {
    await prepareSchema(orm, by);
    return () => Promise.resolve();
  }
  const moveBack = await moveToOwnDatabase(orm, suffix, by);
  return started ? moveBack : () => moveBack().then(() => orm.reconnect());
}
