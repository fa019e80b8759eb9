/**
 * MikroORM's bookkeeping on entities and collections, which its documented API does not reach.
 * It is needed to relate two entities one side at a time: the public setters always write both sides, and so
 * would attach a built entity to a saved one, for the next flush to insert.
 */
import type { Collection, Reference } from '@mikro-orm/core';
import { isObject, type Data } from '../../support/values.js';
import { core, kindOf, type EntityManager, type EntityMetadata, type EntityProperty } from './core.js';

interface EntityState {
  readonly __meta: EntityMetadata;
  readonly __data: Data;
  __em?: EntityManager;
  __managed?: boolean;
  __initialized: boolean;
  __originalEntityData?: Data;
  __identifier?: unknown;
  /** Version 6 sets this when a property of the entity is assigned. */
  __touched?: boolean;
  __pk?: unknown;
  __schema?: string;
  hasPrimaryKey(): boolean;
  getPrimaryKey(convertCustomTypes?: boolean): unknown;
  getPrimaryKeys(convertCustomTypes?: boolean): unknown[] | null;
  getSerializedPrimaryKey(): string;

  // This package sets the rest. It keeps them here so that the entity gains no property.
  /**
   * The entity is unsaved and the call did not make it: it is `given` by the caller, or `queued` for the flush of a batch
   * or an EntityManager. A new object is kept out of a queued entity's inverse side, or that flush would insert it.
   */
  outsider?: 'given' | 'queued';
  isStub?: true;
  /** The entity is a reference that has the columns of an inserted row. */
  hasRowValues?: true;
}

export function stateOf(entity: object): EntityState {
  return (entity as { __helper: EntityState }).__helper;
}

export function isEntity(value: unknown): value is Data {
  return isObject(value) && core.Utils.isEntity(value);
}

export function isSaved(entity: object): boolean {
  const state = stateOf(entity);
  return state.__managed === true || state.__originalEntityData !== undefined;
}

export function unwrap(value: unknown): unknown {
  return isObject(value) && core.Reference.isReference(value) ? value.unwrap() : value;
}

export function collectionOf(entity: object, prop: EntityProperty): Collection<object> | undefined {
  const value = (entity as Data)[prop.name];
  return core.Utils.isCollection<object>(value) ? value : undefined;
}

/** The loaded items of a collection, or the target of a to-one relation. */
export function relatedTo(entity: object, prop: EntityProperty): object[] {
  return collectionOf(entity, prop)?.getItems(false) ?? [unwrap((entity as Data)[prop.name])].filter(isEntity);
}

/** Gives a new instance the relation setters and collections that `em.create` would. */
export function equip(entity: object, collections: readonly EntityProperty[]): void {
  core.EntityHelper.ensurePropagation(entity);
  for (const prop of collections) {
    const collection = collectionOf(entity, prop);
    if (collection) collection.property = prop;
    else core.Collection.create(entity, prop.name as never, undefined, true);
  }
}

/** Sets a to-one relation without updating its inverse side. */
export function setOneSide(entity: object, meta: EntityMetadata, prop: EntityProperty, target: unknown): void {
  const value: unknown =
    prop.ref && isObject(target) ? core.Reference.wrapReference(target as Reference<object>, prop) : target;
  const hasSetter = prop.name in meta.definedProperties;
  if (hasSetter && !('__gettersDefined' in entity) && !meta.embeddable) core.EntityHelper.ensurePropagation(entity);
  if (hasSetter && '__gettersDefined' in entity) stateOf(entity).__data[prop.name] = value;
  else (entity as Data)[prop.name] = value;
}

/** Adds an item as if it had been loaded: the inverse side is not updated, and no flush writes the link. */
export function addAsLoaded(collection: Collection<object>, item: object): void {
  if (collection.contains(item, false)) return;
  const dirty = collection.isDirty();
  collection.addWithoutPropagation(item);
  collection.getSnapshot()?.push(item);
  collection.setDirty(dirty);
}

/** Removes an item from a collection and its snapshot: the inverse side is not updated, and no flush deletes the link. */
export function removeAsAbsent(collection: Collection<object>, item: object, dirty = collection.isDirty()): void {
  if (!collection.contains(item, false)) return;
  collection.removeWithoutPropagation(item);
  const snapshot = collection.getSnapshot();
  if (snapshot?.includes(item)) snapshot.splice(snapshot.indexOf(item), 1);
  collection.setDirty(dirty);
}

/** A reference by key that no EntityManager holds. */
export function detachedReference(em: EntityManager, meta: EntityMetadata, key: unknown): object {
  const entity = em
    .getEntityFactory()
    .createReference<object>(meta.class, key, { merge: false, convertCustomTypes: false });
  stateOf(entity).__originalEntityData = em.getComparator().prepareEntity(entity);
  return entity;
}

/** Copies an inserted row's columns to a reference and its snapshot, so that a flush sees no change. */
export function fillReference(em: EntityManager, reference: object, row: Data): void {
  const state = stateOf(reference);
  state.hasRowValues = true;
  const entity = reference as Data;
  const isMissing = (prop: EntityProperty): boolean =>
    ['scalar', 'embedded'].includes(kindOf(prop)) &&
    !prop.ref &&
    Object.hasOwn(row, prop.name) &&
    row[prop.name] !== undefined &&
    entity[prop.name] === undefined;
  const missing = state.__initialized ? [] : state.__meta.props.filter(isMissing);
  if (missing.length === 0) return;
  const { __touched } = state;
  const before = em.getComparator().prepareEntity(reference) as Data;
  for (const { name } of missing) entity[name] = row[name];
  const added = Object.entries(em.getComparator().prepareEntity(reference)).filter(
    ([key]) => before[key] === undefined,
  );
  Object.assign((state.__originalEntityData ??= before), Object.fromEntries(added));
  if (state.__touched) state.__touched = __touched;
}

/** Puts a saved entity into the identity map of `em`. `em.merge` would cascade through the whole graph. */
export function manage(em: EntityManager, entity: object): void {
  em.getUnitOfWork(false).getIdentityMap().store(entity);
  stateOf(entity).__em = em;
}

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

export function keyCondition(entity: object): Data {
  const state = stateOf(entity);
  const key = state.getPrimaryKey();
  return state.__meta.compositePK ? (key as Data) : { [state.__meta.primaryKeys[0] ?? '']: key };
}
