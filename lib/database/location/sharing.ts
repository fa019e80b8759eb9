import type { MikroORM } from '../../orm/base/core.js';
import { whilePreparing } from './guard.js';
import { locate, serverOf } from './location.js';
import { dialectOf } from '../dialects/index.js';

const groups = new WeakMap<MikroORM, readonly MikroORM[]>();

/** Notes which ORMs use the same database, so that it is built for all of them, and not for each in turn. */
export async function noteSharing(orms: readonly MikroORM[]): Promise<void> {
  const byKey = new Map<unknown, MikroORM[]>();
  for (const orm of orms) {
    const key = orms.length === 1 ? orm : await whilePreparing(orm.em, () => keyOf(orm));
    const group = byKey.get(key) ?? [];
    byKey.set(key, group);
    group.push(orm);
    groups.set(orm, group);
  }
}

/** The ORM and those that share its database, in the same order for each of them. */
export function sharersOf(orm: MikroORM): readonly MikroORM[] {
  return groups.get(orm) ?? [orm];
}

/** The key is the same for ORMs on the same database. A database in memory belongs to its ORM alone. */
async function keyOf(orm: MikroORM): Promise<string | MikroORM> {
  const { location } = dialectOf(orm.em);
  const { name, inMemory } = (await locate(orm.em))[0] ?? {};
  const server = (location.files ?? location.clusterUrl) ? '' : serverOf(orm.em.getConnection('write'));
  return inMemory ? orm : `${dialectOf(orm.em).name} ${server} ${name}`;
}
