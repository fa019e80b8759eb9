/** Finds what has changed on an entity since it was loaded or saved, or since a snapshot. */
import type { Data } from '../../support/values.js';
import { isToMany, kindOf, nameOf, core, type EntityManager, type EntityProperty } from '../base/core.js';
import { collectionOf, isSaved, relatedTo, stateOf } from '../base/entity-state.js';

export function isOrphan(entity: object): boolean {
  return stateOf(entity).__em?.getUnitOfWork(false).getOrphanRemoveStack().has(entity) ?? false;
}

/**
 * The children that were added to or removed from a one-to-many collection, and whose foreign key is not yet written.
 * `isDirty` cannot tell, since it stays true when a child is saved on its own.
 */
function pendingChildren(entity: object, prop: EntityProperty): object[] {
  const collection = kindOf(prop) === '1:m' ? collectionOf(entity, prop) : undefined;
  if (!collection?.isDirty()) return [];
  const [now, before] = [new Set(collection.getItems(false)), new Set(collection.getSnapshot())];
  const gained = [...now].filter(child => !isSaved(child) || (!before.has(child) && hasMoved(child, prop)));
  const lost = [...before].filter(
    child => !now.has(child) && isSaved(child) && (isOrphan(child) || hasMoved(child, prop)),
  );
  return [...gained, ...lost];
}

export function pendingChildrenOf(entity: object): object[] {
  return stateOf(entity).__meta.relations.flatMap(prop => pendingChildren(entity, prop));
}

function hasMoved(child: object, { mappedBy }: EntityProperty): boolean {
  const { __em: em, __originalEntityData: stored } = stateOf(child);
  const now = em?.getComparator().prepareEntity(child) as typeof stored;
  return now !== undefined && !core.Utils.equals(now[mappedBy] ?? null, stored?.[mappedBy] ?? null);
}

/** The properties whose stored values differ between `from` and `to`, which by default is the entity as it is now. */
export function changedColumns(em: EntityManager, entity: object, from: Data, to?: Data): string[] {
  const comparator = em.getComparator();
  const name = nameOf(stateOf(entity).__meta);
  return Object.keys(comparator.diffEntities<Data>(name, from, to ?? comparator.prepareEntity(entity)));
}

/** The properties that a flush would write. */
export function unsavedChanges(em: EntityManager, entity: object): string[] {
  const { __meta: meta, __originalEntityData: snapshot, __initialized } = stateOf(entity);
  if (!snapshot || !__initialized) return [];
  const collections = meta.relations.filter(prop => {
    if (kindOf(prop) === 'm:n') return prop.owner && collectionOf(entity, prop)?.isDirty();
    return pendingChildren(entity, prop).length > 0;
  });
  return [...changedColumns(em, entity, snapshot), ...collections.map(prop => prop.name)];
}

/** Takes a snapshot of an entity's columns and collections, to compare with later. */
export function watch(em: EntityManager, entity: object): { columns: Data; hasChanged: () => boolean } {
  const collections = stateOf(entity).__meta.relations.filter(isToMany);
  const items = (): object[] => collections.flatMap(prop => relatedTo(entity, prop));
  const [columns, before] = [em.getComparator().prepareEntity(entity), items()];
  const differs = (now: object[]): boolean => now.length !== before.length || now.some((item, i) => item !== before[i]);
  return { columns, hasChanged: () => changedColumns(em, entity, columns).length > 0 || differs(items()) };
}
