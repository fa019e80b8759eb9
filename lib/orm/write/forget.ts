/** Takes entities that have no row out of an EntityManager, so that its next flush does nothing about them. */
import type { Data } from '../../support/values.js';
import type { EntityManager } from '../base/core.js';
import { stateOf, unwrap } from '../base/entity-state.js';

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

/**
 * After a failed flush, makes its entities unsaved again, and takes those that hooks persisted for them out of `em`.
 * `inserted` says of each entity whether it came with its key.
 */
export function forgetInserted(em: EntityManager, inserted: Map<object, boolean>, pendingBefore: Set<object>): void {
  const unitOfWork = em.getUnitOfWork(false);
  for (const entity of [...inserted.keys()].reverse()) {
    const state = stateOf(entity);
    if (state.__em === em && state.hasPrimaryKey()) unitOfWork.getIdentityMap().delete(entity);
    state.__managed = false;
    state.__em = state.__originalEntityData = state.__identifier = state.__pk = undefined;
    if (inserted.get(entity)) continue;
    for (const prop of state.__meta.getPrimaryProps()) if (!prop.targetMeta) (entity as Data)[prop.name] = undefined;
  }
  const pending = unitOfWork.getPersistStack();
  for (const entity of pending) {
    const pointsAtGone = stateOf(entity).__meta.relations.some(prop =>
      inserted.has(unwrap((entity as Data)[prop.name]) as object),
    );
    if (!pendingBefore.has(entity) && (inserted.has(entity) || pointsAtGone)) pending.delete(entity);
  }
}
