import { core, kindOf, type EntityProperty } from '../base/core.js';
import { collectionOf, isSaved, stateOf } from '../base/entity-state.js';

export function isOrphan(entity: object): boolean {
  return stateOf(entity).__em?.getUnitOfWork(false).getOrphanRemoveStack().has(entity) ?? false;
}

/**
 * The children that were added to or removed from a one-to-many collection, and whose foreign key is not yet written.
 * `isDirty` cannot tell, since it stays true when a child is saved on its own.
 */
export function pendingChildren(entity: object, prop: EntityProperty): object[] {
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
