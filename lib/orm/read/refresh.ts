/** Brings the entities that a caller holds up to date with their rows. */
import type { Data } from '../../support/values.js';
import { isToMany, type EntityManager, type EntityMetadata, type EntityProperty } from '../base/core.js';
import { collectionOf, isSaved, manage, removeAsAbsent, stateOf, keyCondition } from '../base/entity-state.js';
import { inverseOf } from '../mapping/properties.js';
import { pendingChildrenOf, unsavedChanges } from './changes.js';
import { apart, findStored, findByKeys } from './stored.js';

/** Maps freshly read copies to the refreshed entities of `em`. For one with unsaved changes, gives the copy instead. */
export async function manageRows(
  em: EntityManager,
  meta: EntityMetadata,
  copies: readonly object[],
): Promise<object[]> {
  const managed = (copy: object): object | undefined => {
    const { __meta, __schema } = stateOf(copy);
    const prefix = __schema ?? __meta.root.schema ?? em.getPlatform().getDefaultSchemaName();
    const store = em.getUnitOfWork(false).getIdentityMap().getStore(__meta.root) as Map<string, object>;
    return store.get(`${prefix ? `${prefix}:` : ''}${stateOf(copy).getSerializedPrimaryKey()}`);
  };
  const isClean = (twin: object | undefined): boolean => !twin || unsavedChanges(em, twin).length === 0;
  const clean = new Set(copies.filter(copy => isClean(managed(copy))));
  await findByKeys(em, meta, [...clean].map(keyCondition), { refresh: true });
  const refreshed = [...clean].flatMap(copy => managed(copy) ?? []);
  await refreshStaleCollections(em, meta, refreshed);
  return copies.map(copy => (clean.has(copy) && managed(copy)) || copy);
}

/** A refresh leaves loaded collections as they are, so their keys are compared with the database's. */
async function refreshStaleCollections(em: EntityManager, meta: EntityMetadata, entities: object[]): Promise<void> {
  const keyOf = (entity: object): string => stateOf(entity).getSerializedPrimaryKey();
  const stale = new Set<object>();
  for (const prop of meta.relations.filter(isToMany)) {
    const keysIn = (owner: object): string => String(collectionOf(owner, prop)?.getItems(false).map(keyOf).sort());
    const owners = new Map(
      entities.filter(entity => collectionOf(entity, prop)?.isInitialized()).map(entity => [keyOf(entity), entity]),
    );
    const keys = [...owners.values()].map(keyCondition);
    for (const copy of await findByKeys(apart(em), meta, keys, { populate: [prop.name] })) {
      const owner = owners.get(keyOf(copy));
      if (owner && keysIn(owner) !== keysIn(copy)) stale.add(owner);
    }
  }
  for (const entity of stale) await refresh(em, entity);
}

/** Cancels the pending inserts and removals of an entity and its children in its EntityManager. */
export async function discardPending(em: EntityManager, entity: object): Promise<void> {
  const unitOfWork = stateOf(entity).__em?.getUnitOfWork(false);
  unitOfWork?.getRemoveStack().delete(entity);
  for (const child of pendingChildrenOf(entity)) {
    unitOfWork?.getPersistStack().delete(child);
    unitOfWork?.cancelOrphanRemoval(child);
    if (isSaved(child)) await refresh(em, child);
  }
}

/** Reads an entity again in place, with the collections that it has loaded. Returns whether its row exists. */
export async function refresh(em: EntityManager, entity: object): Promise<boolean> {
  const state = stateOf(entity);
  const { __meta: meta, __em: owner = em } = state;
  const loaded = meta.relations.filter(prop => isToMany(prop) && collectionOf(entity, prop)?.isInitialized());
  const lazy = meta.props
    .filter(prop => prop.lazy && !prop.ref && (entity as Data)[prop.name] !== undefined)
    .map(prop => prop.name);

  // This fork shares the entity's identity map and the caller's transaction, so the row is read into the same objects.
  const fork = apart(em, entity);
  const ownerMap = owner.getUnitOfWork(false).getIdentityMap();
  const lent = new Set([...ownerMap].filter(each => each !== entity));
  for (const each of [...lent, entity]) fork.getUnitOfWork(false).getIdentityMap().store(each);
  const found = await findStored(fork, meta, keyCondition(entity), { refresh: true, populate: lazy });
  if (found.length === 0) return false;

  for (const prop of loaded) {
    const [copy] = await findStored(apart(em, entity), meta, keyCondition(entity), { populate: [prop.name] });
    const items = (copy && collectionOf(copy, prop)?.getItems()) ?? [];
    const own = items.map(
      item =>
        fork.getEntityFactory().create(stateOf(item).__meta.class, stateOf(item).__originalEntityData as never, {
          merge: true,
          convertCustomTypes: true,
          schema: stateOf(item).__schema,
        }) as object,
    );
    replaceItems(entity, prop, own);
  }
  for (const each of fork.getUnitOfWork(false).getIdentityMap()) if (!lent.has(each)) manage(owner, each);
  return true;
}

function replaceItems(entity: object, prop: EntityProperty, items: readonly object[]): void {
  const collection = collectionOf(entity, prop);
  if (!collection) return;
  const wanted = new Set(items);
  const inverse = inverseOf(prop);
  for (const item of collection.getItems(false).filter(each => !wanted.has(each))) {
    collection.removeWithoutPropagation(item);
    // The other side of a many-to-many relation is dirty too, and a flush would write the pivot row from there.
    const otherSide = inverse && collectionOf(item, inverse);
    if (otherSide) removeAsAbsent(otherSide, entity);
  }
  for (const item of items) collection.addWithoutPropagation(item);
  collection.takeSnapshot();
}
