import type { EventSubscriber } from '@mikro-orm/core';
import type { Restore } from '../../support/patch.js';
import type { EntityManager } from '../base/core.js';
import type { Database } from '../mapping/database.js';
import { isEntity, stateOf, isSaved } from '../base/entity-state.js';
import { refresh } from '../read/refresh.js';
import { unsavedChanges, watch, changedColumns } from '../read/changes.js';
import { schemaOf } from '../read/stored.js';
import { acceptAsSaved } from '../write/entities.js';

function identityOf(em: EntityManager, entity: object): string {
  const state = stateOf(entity);
  const { className, schema: mapped = '*' } = state.__meta.root;
  const own = mapped === '*' ? (schemaOf(entity) ?? em.config.get('schema')) : mapped;
  return `${own ?? em.getPlatform().getDefaultSchemaName()} ${className} ${state.getSerializedPrimaryKey()}`;
}

/** Refreshes the `tracked` entities whenever another EntityManager writes their rows. */
export function watchFlushes(database: Database, tracked: () => readonly object[]): Restore {
  let watching = true;
  /** Entities that were refreshed inside a transaction which may yet be rolled back. */
  const tentative = new Set<object>();

  const update = async (em: EntityManager, entities: Iterable<object>): Promise<void> => {
    for (const entity of entities) if (unsavedChanges(em, entity).length === 0) await refresh(em, entity);
  };
  const subscriber: EventSubscriber = {
    async afterFlush({ em, uow }) {
      if (!watching) return;
      const updates = uow.getChangeSets().filter(changeSet => String(changeSet.type).startsWith('update'));
      const written = new Set<object>([
        ...updates.map(changeSet => changeSet.entity as object),
        ...uow.getCollectionUpdates().map(collection => collection.owner),
      ]);
      if (written.size === 0) return;
      const identities = new Set([...written].map(entity => identityOf(em, entity)));
      const stale = tracked().filter(
        entity => isEntity(entity) && !written.has(entity) && identities.has(identityOf(em, entity)),
      );
      await update(em, stale);
      if (em.isInTransaction()) for (const entity of stale) tentative.add(entity);
    },
    async afterTransactionRollback({ transaction }) {
      if (!watching || (transaction && 'savepointName' in transaction)) return;
      const current = new Set(tracked());
      const stale = [...tentative].filter(entity => current.has(entity));
      tentative.clear();
      await update(database.utility, stale);
    },
  };

  const events = database.orm.em.getEventManager();
  events.registerSubscriber(subscriber);
  // MikroORM cannot unregister a subscriber, so it stays, doing nothing.
  return () => {
    watching = false;
    (events as { getSubscribers?(): Set<unknown> }).getSubscribers?.().delete(subscriber);
  };
}

/** Snapshots the entities of shared data. Call the result after the rollback: it reloads those that the test changed. */
export function watchEntities(entities: readonly object[]): () => Promise<void> {
  const watched = entities.flatMap(entity => {
    const { __em: em } = stateOf(entity);
    return em && isSaved(entity) ? [{ entity, em, ...watch(em, entity) }] : [];
  });
  return async () => {
    const changed = watched.filter(({ entity, em, columns, hasChanged }) => {
      if (!isSaved(entity) || hasChanged()) return true;
      return changedColumns(em, entity, columns, stateOf(entity).__originalEntityData).length > 0;
    });
    // A removed entity goes back into the identity map before the entities that refer to it are reloaded.
    for (const { entity, em } of changed) acceptAsSaved(em, entity);
    for (const { entity, em } of changed) await refresh(em, entity);
  };
}
