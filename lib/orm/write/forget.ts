/** Takes entities that have no row out of an EntityManager, so that its next flush does nothing about them. */
import type { Data } from '../../support/values.js';
import type { EntityManager } from '../base/core.js';
import { stateOf, unmanage, unwrap } from '../base/entity-state.js';

/** Takes an entity that a fork has deleted out of the EntityManager that owns it. */
export function forgetRemoved(entity: object, owner = stateOf(entity).__em): void {
  const unitOfWork = owner?.getUnitOfWork(false);
  if (!unitOfWork) return;
  unitOfWork.unsetIdentity(entity);
  // In early releases of 6.6 and 7.0, `unsetIdentity` leaves the entity in these stacks.
  unitOfWork.getPersistStack().delete(entity);
  unitOfWork.getRemoveStack().delete(entity);
  unitOfWork.getOrphanRemoveStack().delete(entity);
}

/** After a failed flush, takes its entities out of `em`, along with those that hooks persisted for them. */
export function forgetInserted(
  em: EntityManager,
  inserted: readonly object[],
  withKeys: ReadonlySet<object>,
  pendingBefore: ReadonlySet<object>,
): void {
  for (const entity of inserted.toReversed()) unmanage(em, entity, withKeys.has(entity));
  const gone = new Set(inserted);
  const pending = em.getUnitOfWork(false).getPersistStack();
  for (const entity of pending) {
    const pointsAtGone = stateOf(entity).__meta.relations.some(prop =>
      gone.has(unwrap((entity as Data)[prop.name]) as object),
    );
    if (!pendingBefore.has(entity) && (gone.has(entity) || pointsAtGone)) pending.delete(entity);
  }
}
