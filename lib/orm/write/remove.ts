import { nameOf, type EntityManager, type EntityMetadata } from '../base/core.js';
import { stateOf, forgetRemoved } from '../base/entity-state.js';
import { detach } from '../mapping/linking.js';
import { confinedFork } from './confined-flush.js';
import { flushWithSubscribers } from './subscriber-changes.js';
import type { TransactionScope } from './transaction-scope.js';

/** Empties an entity's table, and has `em` forget its entities. */
export async function deleteAllRows(em: EntityManager, meta: EntityMetadata): Promise<void> {
  await em.nativeDelete(nameOf(meta), {}, { filters: false });
  const unitOfWork = em.getUnitOfWork(false);
  const gone = [...unitOfWork.getIdentityMap().getStore(meta.root).values()].filter(
    entity => entity instanceof meta.class,
  ) as object[];
  detach(gone);
  for (const entity of gone) unitOfWork.getIdentityMap().delete(entity);
}

/** Deletes entities through the unit of work. Without `cascade`, only the database's own delete rules apply. */
export async function removeEntities(
  scope: TransactionScope,
  em: EntityManager,
  entities: readonly object[],
  cascade: boolean,
): Promise<void> {
  const fork = confinedFork(em, await scope.transaction(em), entities, { cascadeRemovals: cascade });
  const unitOfWork = fork.getUnitOfWork(false);

  for (const entity of entities) unitOfWork.remove(entity, undefined, { cascade });
  const removed = [...unitOfWork.getRemoveStack()].map(entity => [entity, stateOf(entity).__em] as const);

  await flushWithSubscribers(scope, em, fork, entities);
  for (const [entity, owner] of removed) forgetRemoved(entity, owner);
}
