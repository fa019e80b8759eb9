import { isToMany, nameOf, type EntityManager } from '../base/core.js';
import { collectionOf, isSaved, stateOf } from '../base/entity-state.js';
import { refresh } from '../read/refresh.js';
import { acceptAsSaved } from '../write/entities.js';

/** Snapshots the entities of shared data. Call the result after the rollback: it reloads those that the test changed. */
export function watchEntities(entities: readonly object[]): () => Promise<void> {
  const watched = entities.flatMap(entity => {
    const { __em: em } = stateOf(entity);
    return em && isSaved(entity) ? [{ entity, em, hasChanged: watch(em, entity) }] : [];
  });
  return async () => {
    const changed = watched.filter(({ hasChanged }) => hasChanged());
    // A removed entity goes back into the identity map before the entities that refer to it are reloaded.
    for (const { entity, em } of changed) acceptAsSaved(em, entity);
    for (const { entity, em } of changed) await refresh(em, entity);
  };
}

function watch(em: EntityManager, entity: object): () => boolean {
  const { __meta: meta } = stateOf(entity);
  const comparator = em.getComparator();
  const collections = meta.relations.filter(isToMany);
  const items = (): object[] => collections.flatMap(prop => collectionOf(entity, prop)?.getItems(false) ?? []);
  const [columns, related] = [comparator.prepareEntity(entity), items()];
  const differs = (now: unknown): boolean =>
    Object.keys(comparator.diffEntities(nameOf(meta), columns, now as never)).length > 0;

  return () => {
    if (!isSaved(entity) || differs(comparator.prepareEntity(entity)) || differs(stateOf(entity).__originalEntityData))
      return true;
    const now = items();
    return now.length !== related.length || now.some((item, i) => item !== related[i]);
  };
}
