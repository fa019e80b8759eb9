import type { MikroORM } from '../../orm/base/core.js';
import { whilePreparing } from './guard.js';
import { databaseName, locate, serverOf } from './location.js';
import { dialectOf } from '../dialects/index.js';

const groups = new WeakMap<MikroORM, readonly MikroORM[]>();

/** Notes which ORMs use the same database, so that it is built for all of them, and not for each in turn. */
export async function noteSharing(orms: readonly MikroORM[]): Promise<void> {
  const byAddress = new Map<unknown, MikroORM[]>();
  for (const orm of orms) {
    const address = orms.length === 1 ? orm : await whilePreparing(orm.em, () => addressOf(orm));
    const group = byAddress.get(address) ?? [];
    byAddress.set(address, group);
    group.push(orm);
    groups.set(orm, group);
  }
}

/** The ORM and those that share its database, in the same order for each of them. */
export function sharersOf(orm: MikroORM): readonly MikroORM[] {
  return groups.get(orm) ?? [orm];
}

async function addressOf(orm: MikroORM): Promise<string | MikroORM> {
  const { em } = orm;
  const dialect = dialectOf(em);
  if (dialect.name === 'mongo') return `${dialect.name} ${databaseName(em)}`;
  const { name, inMemory } = (await locate(em))[0] ?? {};
  if (inMemory) return orm;
  if (dialect.name === 'sqlite') return `${dialect.name} ${name}`;
  return `${dialect.name} ${serverOf(em.getConnection('write'))} ${name}`;
}
