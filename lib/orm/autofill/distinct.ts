import type { FillContext } from '../../engine/model/computed.js';
import { columnOf } from '../base/columns.js';
import type { EntityMetadata, EntityProperty } from '../base/core.js';
import { keyOf } from './agreement/siblings.js';
import { uniqueGroupsOf } from './constraints.js';
import { meaningOf, ownerOf } from './meaning.js';

const OPAQUE = new Set<string | undefined>(['uuid', 'token', 'code', 'digits', 'phone']);

/** How much it shows when a column's value is made distinct: not at all in a token, and most in a date. */
function costOf(meta: EntityMetadata, prop: EntityProperty): number {
  const meaning = meaningOf(ownerOf(meta), keyOf(prop), columnOf(prop));
  if (!meaning) return 0;
  if (meaning.kind !== 'text') return meaning.kind === 'number' ? 4 : 3;
  return OPAQUE.has(meaning.guess.role) ? 0 : meaning.guess.role === 'slug' ? 1 : 2;
}

/** Tells whether other members make all of a column's unique constraints hold, so that it may take any value. */
export function sparedBy(
  meta: EntityMetadata,
  prop: EntityProperty,
  isWide: boolean,
): (context: FillContext) => boolean {
  const groups = uniqueGroupsOf(meta).filter(group => group.some(({ name }) => name === prop.name));
  const rank = (each: EntityProperty): number => costOf(meta, each) * meta.props.length + meta.props.indexOf(each);
  const carriers = groups.map(group =>
    group.filter(each => each.name !== prop.name && (!isWide || rank(each) < rank(prop))).map(keyOf),
  );
  return context => carriers.every(keys => keys.some(key => context.isEverNew(key)));
}
