/**
 * MikroORM takes the first row of a statement to say which columns the database fills. Where the others differ, they get no
 * key or a wrong one, and on SQLite NULL in place of a default. So such rows go into separate statements.
 */
import type { EntityMetadata, EntityProperty } from '../base/core.js';
import { cached } from '../base/cached.js';

const filledByDatabase = cached((meta: EntityMetadata) =>
  [...new Set([...meta.root.props, ...meta.props])].filter(
    prop => prop.autoincrement === true || (prop.persist !== false && !/^null$/i.test(prop.defaultRaw ?? 'null')),
  ),
);

/** Splits a list into runs of items that leave the same columns to the database. Their order, and so their keys, stay. */
export function byDefaultsUsed<T>(
  meta: EntityMetadata,
  items: readonly T[],
  valueOf: (item: T, prop: EntityProperty) => unknown,
): (readonly T[])[] {
  if (items.length < 2) return [items];
  const cuts = new Set([0]);
  for (const prop of filledByDatabase(meta)) {
    let lacked = valueOf(items[0] as T, prop) === undefined;
    for (let i = 1; i < items.length; i++) {
      const lacks = valueOf(items[i] as T, prop) === undefined;
      if (lacks !== lacked) cuts.add(i);
      lacked = lacks;
    }
  }
  const starts = [...cuts].sort((a, b) => a - b);
  return starts.length === 1 ? [items] : starts.map((start, i) => items.slice(start, starts[i + 1]));
}
