import type { Link } from '../../engine/model/model.js';
import { isEntity, stateOf } from '../base/entity-state.js';
import { retarget } from '../mapping/linking.js';

/**
 * A relation that was given by key may point at an entity of the same save. After the flush, this replaces the
 * reference by that entity.
 */
export function withNewTargets(links: readonly Link[], entities: readonly object[]): readonly Link[] {
  if (!links.some(isToReference)) return links;
  const keyed = entities.filter(entity => stateOf(entity).__initialized && stateOf(entity).hasPrimaryKey());
  const byKey = new Map(keyed.map(entity => [rowOf(entity), entity]));
  return links.map(link => {
    const made = isToReference(link) ? byKey.get(rowOf(link.target)) : undefined;
    return made ? retarget(link, made) : link;
  });
}

function isToReference({ target }: Link): boolean {
  return isEntity(target) && !stateOf(target).__initialized && stateOf(target).hasPrimaryKey();
}

function rowOf(entity: object): string {
  const state = stateOf(entity);
  return `${state.__meta.root._id} ${state.getSerializedPrimaryKey()}`;
}
