/** Saves entities whose relations one flush of MikroORM would not complete. */
import type { Link } from '../../engine/model/model.js';
import { groupBy, type Data } from '../../support/values.js';
import { holdsForeignKey, kindOf, type EntityProperty } from '../base/core.js';
import { collectionOf, isSaved, stateOf, unwrap, isEntity, relatedTo, removeAsAbsent } from '../base/entity-state.js';
import { propOf, retarget, adoptChild, completeInverse, copyKey, escapesCommitOrder } from '../mapping/linking.js';
import type { TransactionScope } from './transaction-scope.js';
import type { SaveSet } from './save-set.js';
import { errors } from '../../errors.js';
import { twinOf } from '../mapping/properties.js';

export type Flush = (entities: readonly object[], blocked?: ReadonlySet<object>) => Promise<void>;

/** Flushes in rounds, each of which takes the entities whose required targets are saved. Then fills the inverse sides. */
export async function saveLinked(
  scope: TransactionScope,
  entities: readonly object[],
  { links, circles }: SaveSet,
  broken: readonly Link[],
  flush: Flush,
): Promise<void> {
  const waits = [...links.filter(needsSavedTarget), ...circles.flat()].filter(
    link => !broken.some(each => each.object === link.object && each.property.name === link.property.name),
  );
  const all = new Set([...entities, ...waits.map(link => link.target).filter(target => !isSaved(target))]);
  for (const link of links) {
    const undo = adoptChild(link);
    if (!undo) continue;
    scope.onUndo(undo);
    all.add(link.target);
  }

  for (let remaining = [...all]; remaining.length > 0;) {
    copyKeys(links);
    const blocked = waits.length > 0 ? blockedAmong(remaining, waits, broken) : undefined;
    const ready = blocked ? remaining.filter(entity => !blocked.has(entity)) : remaining;
    // If the remaining entities all depend on each other, MikroORM finds an order or reports why there is none.
    await (ready.length > 0 ? flush(ready, blocked) : flush(remaining));
    remaining = ready.length > 0 ? remaining.filter(entity => blocked?.has(entity)) : [];
  }

  const saved = withNewTargets(links, entities);
  copyKeys(saved);
  for (const undo of saved.map(completeInverse)) if (undo) scope.onUndo(undo);
}

export function copyKeys(links: readonly Link[]): void {
  for (const { object, property, target } of links)
    if (holdsForeignKey(propOf(property))) copyKey(object, propOf(property), target);
}

/**
 * Whether the target needs an earlier flush: MikroORM orders by table, and fills only foreign keys that are relations.
 */
function needsSavedTarget({ object, property, target }: Link): boolean {
  const prop = propOf(property);
  if (!holdsForeignKey(prop) || !isEntity(object) || isSaved(target)) return false;
  const meta = stateOf(object).__meta;
  return (
    Boolean(prop.mapToPk) ||
    (prop.persist === false && twinOf(meta, prop) !== undefined) ||
    escapesCommitOrder(meta, prop, target)
  );
}

/**
 * The entities that cannot be flushed yet: those that wait for an unsaved one, and all that depend on them.
 * `broken` links are no dependency, since their targets already have keys.
 */
function blockedAmong(entities: readonly object[], waits: readonly Link[], broken: readonly Link[]): Set<object> {
  const blocked = new Set(
    waits.filter(({ object, target }) => object !== target && !isSaved(target)).map(link => link.object),
  );
  const brokenByOwner = groupBy(broken, link => link.object);
  const dependsOnBlocked = (entity: object): boolean =>
    stateOf(entity).__meta.relations.some(prop => {
      if (kindOf(prop) === 'm:n')
        return collectionOf(entity, prop)?.isDirty() && relatedTo(entity, prop).some(item => blocked.has(item));
      if (!holdsForeignKey(prop) || brokenByOwner.get(entity)?.some(link => propOf(link.property) === prop))
        return false;
      return blocked.has(unwrap((entity as Data)[prop.name]) as object);
    });

  for (let size = 0; size !== blocked.size;) {
    size = blocked.size;
    for (const entity of entities) if (!blocked.has(entity) && dependsOnBlocked(entity)) blocked.add(entity);
  }
  return blocked;
}

/**
 * A relation that was given by key may point at an entity of the same save. After the flush, this replaces the
 * reference by that entity.
 */
function withNewTargets(links: readonly Link[], entities: readonly object[]): readonly Link[] {
  const isToReference = ({ target }: Link): boolean =>
    isEntity(target) && !stateOf(target).__initialized && stateOf(target).hasPrimaryKey();
  if (!links.some(isToReference)) return links;
  const keyed = entities.filter(entity => stateOf(entity).__initialized && stateOf(entity).hasPrimaryKey());
  const byKey = new Map(keyed.map(entity => [rowOf(entity), entity]));
  return links.map(link => {
    const made = isToReference(link) ? byKey.get(rowOf(link.target)) : undefined;
    return made ? retarget(link, made) : link;
  });
}

function rowOf(entity: object): string {
  const state = stateOf(entity);
  return `${state.__meta.root._id} ${state.getSerializedPrimaryKey()}`;
}

/**
 * Without pivot tables, as on MongoDB, a many-to-many link is stored in the document of its owning side. This copies
 * changes of the inverse collections of `entity` to their saved owners, and returns those owners.
 */
export function updateLinkOwners(scope: TransactionScope, entity: object): object[] {
  return stateOf(entity).__meta.relations.flatMap(prop => {
    const collection = kindOf(prop) === 'm:n' && !prop.owner ? collectionOf(entity, prop) : undefined;
    if (!collection?.isDirty()) return [];
    const [now, before] = [new Set(collection.getItems(false)), new Set(collection.getSnapshot())];
    const owners = [...now, ...before].filter(owner => now.has(owner) !== before.has(owner) && isSaved(owner));
    for (const owner of owners) setLink(scope, owner, prop, entity, now.has(owner));
    return owners;
  });
}

function setLink(scope: TransactionScope, owner: object, prop: EntityProperty, item: object, linked: boolean): void {
  const { __meta: meta, __initialized } = stateOf(owner);
  const links = collectionOf(owner, meta.properties[prop.mappedBy] as EntityProperty);
  if (!links || !__initialized)
    throw errors.invalidInput(
      `The link is stored in ${meta.className}.${prop.mappedBy}, but this ${meta.className} is not loaded, so its other links would be lost.`,
      `Pass a loaded ${meta.className} rather than a key, a reference or an inserted row.`,
    );
  if (links.contains(item, false) === linked) return;
  const dirty = links.isDirty();
  if (linked) links.addWithoutPropagation(item);
  else links.removeWithoutPropagation(item);
  links.setDirty();
  if (linked) scope.onUndo(() => removeAsAbsent(links, item, dirty));
}
