/** Brings the entities that a caller holds up to date with their rows. */
import { chunksOf } from '../../support/chunks.js';
import type { Data } from '../../support/values.js';
import {
  isToMany,
  kindOf,
  nameOf,
  type EntityManager,
  type EntityMetadata,
  type EntityProperty,
} from '../base/core.js';
import { collectionOf, isSaved, manage, removeAsAbsent, stateOf, keyCondition } from '../base/entity-state.js';
import { inverseOf } from '../mapping/properties.js';
import { pendingChildren, pendingChildrenOf } from './children.js';
import { apart, findStored } from './stored.js';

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
  const clean = new Set(
    copies.filter(copy => {
      const twin = managed(copy);
      return !twin || unsavedChanges(em, twin).length === 0;
    }),
  );
  await findAgain(em, meta, [...clean], { refresh: true });
  await refreshStaleCollections(
    em,
    meta,
    [...clean].flatMap(copy => managed(copy) ?? []),
  );
  return copies.map(copy => (clean.has(copy) && managed(copy)) || copy);
}

/** A refresh leaves loaded collections as they are, so their keys are compared with the database's. */
async function refreshStaleCollections(
  em: EntityManager,
  meta: EntityMetadata,
  entities: readonly object[],
): Promise<void> {
  const keyOf = (entity: object): string => stateOf(entity).getSerializedPrimaryKey();
  const stale = new Set<object>();
  for (const prop of meta.relations.filter(isToMany)) {
    const keysIn = (owner: object): string => String(collectionOf(owner, prop)?.getItems(false).map(keyOf).sort());
    const owners = new Map(
      entities.filter(entity => collectionOf(entity, prop)?.isInitialized()).map(entity => [keyOf(entity), entity]),
    );
    for (const copy of await findAgain(apart(em), meta, [...owners.values()], { populate: [prop.name] })) {
      const owner = owners.get(keyOf(copy));
      if (owner && keysIn(owner) !== keysIn(copy)) stale.add(owner);
    }
  }
  for (const entity of stale) await refresh(em, entity);
}

/** Reads the rows of these entities through `em`. */
async function findAgain(
  em: EntityManager,
  meta: EntityMetadata,
  entities: readonly object[],
  options: Data,
): Promise<object[]> {
  const [key = ''] = meta.primaryKeys;
  const found: object[] = [];
  for (const chunk of chunksOf(entities.map(keyCondition), em.config.get('batchSize'))) {
    const where = meta.compositePK ? { $or: chunk } : { [key]: { $in: chunk.map(condition => condition[key]) } };
    found.push(...(await findStored(em, meta, where, options)));
  }
  return found;
}

/** The properties that a flush would write. */
export function unsavedChanges(em: EntityManager, entity: object): string[] {
  const { __meta: meta, __originalEntityData: snapshot, __initialized } = stateOf(entity);
  if (!snapshot || !__initialized) return [];
  const comparator = em.getComparator();
  const changed = Object.keys(comparator.diffEntities(nameOf(meta), snapshot, comparator.prepareEntity(entity)));
  const collections = meta.relations.filter(prop => {
    if (kindOf(prop) === 'm:n') return prop.owner && collectionOf(entity, prop)?.isDirty();
    return pendingChildren(entity, prop).length > 0;
  });
  return [...changed, ...collections.map(prop => prop.name)];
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
