import type { Link } from '../../engine/model/model.js';
import { groupBy, type Data } from '../../support/values.js';
import { holdsForeignKey, kindOf } from '../base/core.js';
import { collectionOf, isSaved, stateOf, unwrap } from '../base/entity-state.js';
import { propOf } from '../mapping/linking.js';

/**
 * The entities that cannot be flushed yet: those that wait for an unsaved one, and all that depend on them.
 * `broken` links are no dependency, since their targets already have keys.
 */
export function blockedAmong(
  entities: readonly object[],
  waits: readonly Link[],
  broken: readonly Link[],
): Set<object> {
  const blocked = new Set(
    waits.filter(({ object, target }) => object !== target && !isSaved(target)).map(link => link.object),
  );
  const brokenByOwner = groupBy(broken, link => link.object);
  const dependsOnBlocked = (entity: object): boolean =>
    stateOf(entity).__meta.relations.some(prop => {
      if (kindOf(prop) === 'm:n')
        return (
          collectionOf(entity, prop)?.isDirty() &&
          collectionOf(entity, prop)
            ?.getItems(false)
            .some(item => blocked.has(item))
        );
      if (!holdsForeignKey(prop) || brokenByOwner.get(entity)?.some(link => propOf(link.property) === prop))
        return false;
      return blocked.has(unwrap((entity as Data)[prop.name]) as object);
    });

  for (let size = 0; size !== blocked.size;) {
    size = blocked.size;
    for (const entity of entities) if (!blocked.has(entity) && dependsOnBlocked(entity)) blocked.add(entity);
  }
  return blocked;
}
