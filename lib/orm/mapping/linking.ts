import type { Journal, Link, Property, Unshield } from '../../engine/model/model.js';
import { errors } from '../../errors.js';
import type { Class, Data } from '../../support/values.js';
import { cached } from '../base/cached.js';
import { holdsForeignKey, isToMany, type EntityMetadata, type EntityProperty } from '../base/core.js';
import {
  addAsLoaded,
  collectionOf,
  isEntity,
  isSaved,
  removeAsAbsent,
  setOneSide,
  stateOf,
  unwrap,
  relatedTo,
} from '../base/entity-state.js';
import { inverseOf, isUsers, twinOf, type MappedProperty } from './properties.js';
import { isStub } from './stubs.js';

export function propOf(property: Property): EntityProperty {
  return (property as MappedProperty).prop;
}

/** Whether the entity is saved or waits for another flush, so that a new object must stay out of its inverse sides. */
function isSettled(entity: object): boolean {
  return isSaved(entity) || stateOf(entity).outsider === 'queued';
}

export function linkEntities(
  meta: EntityMetadata,
  object: object,
  property: Property,
  target: object,
  journal: Journal,
  viaPivot: boolean,
): void {
  const prop = propOf(property);
  const targetMeta = stateOf(target).__meta;
  if (journal.saving && isStub(target)) throw errors.stubSaved(targetMeta.className);
  // If no relation leads to a built pivot entity, no flush saves it. The collections then stay dirty, so that a flush
  // writes the pivot row.
  const asLoaded = viaPivot && (journal.saving || leadsToPivot(meta, property));

  const unfinished = setSide(meta, object, prop, target, asLoaded);
  if (unfinished || isSettled(target)) journal.defer({ object, property, target });
  if (meta.embeddable) return;
  const inverse = inverseOf(prop, targetMeta);
  if (inverse && holdsForeignKey(inverse))
    for (const sibling of inversesOf(inverse, target, object))
      if (sibling !== prop) setSide(meta, object, sibling, target, asLoaded);
  if (isSettled(target)) return;

  for (const side of inversesOf(prop, object, target)) {
    if (stateOf(target).outsider) journal.onFailure(undoFor(target, side, object));
    if (setSide(targetMeta, target, side, object, asLoaded))
      journal.defer({ object: target, property: { prop: side } as MappedProperty, target: object });
  }
}

function leadsToPivot({ relations }: EntityMetadata, { relation }: Property): boolean {
  return relations.some(each => each.targetMeta?.class === relation?.pivot?.model.shape?.target);
}

/** The last result of `inversesOf` for each relation, with the entity types that it is for. */
const lastInverses = new WeakMap<EntityProperty, { from: unknown; to: EntityMetadata; props: EntityProperty[] }>();

/** The properties of `target` that lead back to `object`. Several may be mapped by one relation, each for a subclass. */
function inversesOf(prop: EntityProperty, object: object, target: object): EntityProperty[] {
  const from = object.constructor;
  const to = stateOf(target).__meta;
  let known = lastInverses.get(prop);
  if (known?.from !== from || known.to !== to)
    lastInverses.set(prop, (known = { from, to, props: findInverses(prop, object, to) }));
  return known.props;
}

function findInverses(prop: EntityProperty, object: object, meta: EntityMetadata): EntityProperty[] {
  const inverse = inverseOf(prop, meta);
  const mapped = meta.relations.filter(
    each => each.mappedBy === prop.name && each.targetMeta && isUsers(each) && isOfKind(object, each.targetMeta),
  );
  return mapped.length > 0 && !prop.mappedBy && !prop.polymorphic ? mapped : inverse ? [inverse] : [];
}

function isOfKind(object: object, kind: EntityMetadata): boolean {
  const meta = (object as { __meta?: EntityMetadata }).__meta;
  return object instanceof (kind.class as Class) || meta?.root.class === kind.class;
}

/**
 * Sets one side of a relation. Returns true if the target must be saved first and MikroORM's flush would not ensure
 * that.
 */
function setSide(
  meta: EntityMetadata,
  entity: object,
  prop: EntityProperty,
  target: object,
  asLoaded: boolean,
): boolean {
  if (isToMany(prop)) {
    const collection = collectionOf(entity, prop);
    if (collection && asLoaded) addAsLoaded(collection, target);
    else collection?.addWithoutPropagation(target);
    return false;
  }
  if (!prop.mapToPk) setOneSide(entity, meta, prop, target);
  if (prop.mapToPk || twinOf(meta, prop)) return copyKey(entity, prop, target) || !isSaved(target);
  return holdsForeignKey(prop) && escapesCommitOrder(meta, prop, target);
}

/**
 * Whether a flush may insert a row before the target that it requires. It orders whole tables, by the relations of
 * their root entities, and of single-table siblings' relations that share a name the root keeps only one.
 * The root has it as optional, so the order is open if the target's table leads back.
 * It also loses a generated key that is nested two relations deep in the target's key.
 */
export function escapesCommitOrder(meta: EntityMetadata, prop: EntityProperty, target: object): boolean {
  const { root } = stateOf(target).__meta;
  if (!root.simplePK && hasNestedKey(root)) return true;
  if (prop.nullable) return false;
  const onRoot = meta === meta.root || prop.polymorphic ? undefined : meta.root.properties[prop.name];
  if (!onRoot) return root === meta.root;
  return onRoot.targetMeta?.root !== root || tablesReachedFrom(root).has(meta.root);
}

const tablesReachedFrom = cached((root: EntityMetadata) => {
  const reached = new Set([root]);
  for (const { relations } of reached)
    for (const prop of relations) if (holdsForeignKey(prop) && prop.targetMeta) reached.add(prop.targetMeta.root);
  return reached;
});

function hasNestedKey(meta: EntityMetadata): boolean {
  return meta.relations.some(({ primary, targetMeta }) => primary && targetMeta?.relations.some(each => each.primary));
}

/** Fills the properties that hold a relation's key. Returns whether the key is still missing. */
export function copyKey(entity: object, prop: EntityProperty, target: object): boolean {
  const key = prop.targetKey ? (target as Data)[prop.targetKey] : stateOf(target).getPrimaryKey();
  if (key === undefined || key === null) return true;
  const twin = twinOf((entity as { __meta: EntityMetadata }).__meta, prop);
  if (prop.mapToPk) (entity as Data)[prop.name] = key;
  if (twin) (entity as Data)[twin.name] = key;
  return false;
}

/** Returns a function that restores one side of a relation to its present state, after `item` was added to it. */
function undoFor(entity: object, prop: EntityProperty, item?: object): (item?: object) => void {
  const collection = collectionOf(entity, prop);
  const dirty = collection?.isDirty();
  const before = (entity as Data)[prop.name];
  return (added = item) => {
    if (collection && added) removeAsAbsent(collection, added, dirty);
    else if (!isToMany(prop) && (entity as Data)[prop.name] !== before)
      setOneSide(entity, stateOf(entity).__meta, prop, before);
  };
}

/** Returns a function that undoes what a constructor did to the inverse sides of its saved or queued arguments. */
export function shieldSettled(relations: readonly MappedProperty[], attributes: Data): Unshield {
  let undo: Unshield;
  for (const { name, prop } of relations) {
    const target = attributes[name];
    if (!isEntity(target) || !isSettled(target)) continue;
    const inverse = inverseOf(prop, stateOf(target).__meta);
    if (inverse) undo = shield(target, inverse, undo);
  }
  return undo;
}

function shield(target: object, inverse: EntityProperty, earlier: Unshield): Unshield {
  const undo = undoFor(target, inverse);
  return object => {
    earlier?.(object);
    undo(object);
    // `collection.add` in a constructor also persists the new object.
    stateOf(target).__em?.getUnitOfWork(false).getPersistStack().delete(object);
  };
}

/** Replaces a reference by `target`, the entity of the same row, without making the relation dirty. */
export function retarget(link: Link, target: object): Link {
  const { object } = link;
  const prop = propOf(link.property);
  const collection = collectionOf(object, prop);
  if (collection) removeAsAbsent(collection, link.target);
  setSide(stateOf(object).__meta, object, prop, target, true);
  return { ...link, target };
}

/** Points a saved child at its new owner. Returns the undo, or nothing if the link is of another kind. */
export function adoptChild({ object, property, target }: Link): (() => void) | undefined {
  const prop = propOf(property);
  const inverse = inverseOf(prop, stateOf(target).__meta);
  if (!inverse || !holdsForeignKey(inverse) || unwrap((target as Data)[inverse.name]) === object) return undefined;
  const before = (target as Data)[inverse.name];
  const state = stateOf(target);
  const snapshot = state.__originalEntityData;
  // The ordinary setter, so that the child also leaves its former owner.
  (target as Data)[inverse.name] = inverse.mapToPk ? stateOf(object).getPrimaryKey() : object;
  return () => {
    (target as Data)[inverse.name] = before;
    state.__originalEntityData = snapshot;
  };
}

/** Takes entities whose rows are gone out of the relations of those that remain. */
export function detach(entities: readonly object[]): void {
  const gone = new Set(entities);
  for (const entity of entities.toReversed()) {
    for (const prop of stateOf(entity).__meta.relations) {
      for (const other of relatedTo(entity, prop)) {
        if (gone.has(other)) continue;
        for (const inverse of inversesOf(prop, entity, other)) {
          const collection = collectionOf(other, inverse);
          if (collection) removeAsAbsent(collection, entity);
          else if (!holdsForeignKey(inverse)) setOneSide(other, stateOf(other).__meta, inverse, null);
        }
      }
    }
  }
}

/** Adds a newly saved object to the inverse side of an entity that the call did not make. Returns the undo. */
export function completeInverse({ object, property, target }: Link): (() => void) | undefined {
  if (!isEntity(object)) return undefined;
  const inverses = inversesOf(propOf(property), object, target).filter(inverse => !holdsForeignKey(inverse));
  const undos = inverses.map(inverse => undoFor(target, inverse, object));
  for (const inverse of inverses) {
    const collection = collectionOf(target, inverse);
    if (collection?.isInitialized() && !collection.isPartial()) addAsLoaded(collection, object);
    else if (!isToMany(inverse) && stateOf(target).__initialized)
      setSide(stateOf(target).__meta, target, inverse, object, true);
  }
  return undos.length > 0 ? () => undos.forEach(undo => undo()) : undefined;
}
