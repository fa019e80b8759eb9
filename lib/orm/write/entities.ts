import type { Link } from '../../engine/model/model.js';
import { remember, type Data } from '../../support/values.js';
import { isOrphan, pendingChildrenOf } from '../read/children.js';
import { breakCircles } from './circles.js';
import { confinedFork, type Confines } from './confined-flush.js';
import { holdsForeignKey, type EntityManager, type EntityMetadata } from '../base/core.js';
import { isEntity, isSaved, manage, stateOf } from '../base/entity-state.js';
import { adoptChild, completeInverse, copyKey, escapesCommitOrder, propOf, twinFor } from '../mapping/linking.js';
import type { TransactionScope } from './transaction-scope.js';
import { useSchemaOf } from '../read/stored.js';
import { blockedAmong } from './flush-order.js';
import { forgetInserted } from './forget.js';
import { updateLinkOwners } from './link-owners.js';
import { withNewTargets } from './new-targets.js';
import { refuseReadOnly } from './read-only.js';
import { flushWithSubscribers } from './subscriber-changes.js';
import { passExplicitKeys } from './key-sequences.js';
import { removeEntities } from './remove.js';
import { objectsOf, type SaveSet } from './save-set.js';

/**
 * Saves entities and makes them managed by `em`. They are flushed in a fork, so the cost does not grow with
 * what `em` holds, and its pending changes stay pending. `held` are unsaved entities that the set reaches, but
 * that are not to be saved now.
 */
export async function saveEntities(
  scope: TransactionScope,
  em: EntityManager,
  { items, links, circles }: SaveSet,
  held?: ReadonlySet<object>,
): Promise<void> {
  for (const { object } of items) refuseReadOnly(em, object);
  const transaction = await scope.transaction(em);
  await passExplicitKeys(em, transaction, items);
  const entities = await takeInChildren(scope, em, objectsOf(items));
  const flush: Flush = (some, blocked) => flushInFork(scope, em, transaction, some, { held, blocked });
  if (links.length === 0 && circles.length === 0) return flush(entities);

  const broken = await breakCircles(em, circles, transaction);
  const waits = [...links.filter(needsSavedTarget), ...circles.flat()].filter(
    link => !broken.some(each => each.object === link.object && each.property.name === link.property.name),
  );
  const awaited = waits.map(link => link.target).filter(target => !isSaved(target));
  const all = [...new Set([...entities, ...awaited, ...adoptChildren(scope, links)])];
  await flushInRounds(all, { links, waits, broken }, flush);
  completeLinks(scope, withNewTargets(links, entities));
}

type Flush = (entities: readonly object[], blocked?: ReadonlySet<object>) => Promise<void>;

/** Adds the children whose foreign keys a changed one-to-many collection must write, and removes its orphans. */
async function takeInChildren(scope: TransactionScope, em: EntityManager, entities: object[]): Promise<object[]> {
  const children = entities.filter(isSaved).flatMap(pendingChildrenOf).filter(isSaved);
  if (children.length === 0) return entities;
  const orphans = children.filter(isOrphan);
  const kept = [...entities, ...children].filter(entity => !isOrphan(entity));
  if (orphans.length > 0) await removeEntities(scope, em, orphans, true);
  return kept;
}

/** Flushes in rounds. Each takes the entities whose required targets are saved. */
async function flushInRounds(
  entities: readonly object[],
  { links, waits, broken }: Record<'links' | 'waits' | 'broken', readonly Link[]>,
  flush: Flush,
): Promise<void> {
  for (let remaining = entities; remaining.length > 0;) {
    copyKeys(links);
    const blocked = waits.length > 0 ? blockedAmong(remaining, waits, broken) : undefined;
    const ready = blocked ? remaining.filter(entity => !blocked.has(entity)) : remaining;
    // If the remaining entities all depend on each other, MikroORM finds an order or reports why there is none.
    if (ready.length === 0) return flush(remaining);
    await flush(ready, blocked);
    remaining = remaining.filter(entity => blocked?.has(entity));
  }
}

function completeLinks(scope: TransactionScope, links: readonly Link[]): void {
  copyKeys(links);
  for (const link of links) {
    const undo = completeInverse(link);
    if (undo) scope.onUndo(undo);
  }
}

export function copyKeys(links: readonly Link[]): void {
  for (const { object, property, target } of links)
    if (holdsForeignKey(propOf(property))) copyKey(object, propOf(property), target);
}

/** Makes `em` treat an entity that something else has saved as loaded, so that no flush inserts it again. */
export function acceptAsSaved(em: EntityManager, entity: object): void {
  if (!isSaved(entity) && stateOf(entity).hasPrimaryKey())
    em.getUnitOfWork(false).register(entity, em.getComparator().prepareEntity(entity), { refresh: true });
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
    (prop.persist === false && twinFor(meta, prop) !== undefined) ||
    escapesCommitOrder(meta, prop, target)
  );
}

function adoptChildren(scope: TransactionScope, links: readonly Link[]): object[] {
  return links.flatMap(link => {
    const undo = adoptChild(link);
    if (undo) scope.onUndo(undo);
    return undo ? [link.target] : [];
  });
}

/** `persist` need not cascade, since the flush does that once for all entities. */
const WITHOUT_CASCADE = { cascade: false };

async function flushInFork(
  scope: TransactionScope,
  em: EntityManager,
  transaction: unknown,
  entities: readonly object[],
  confines: Confines,
): Promise<void> {
  const usesPivotTable = em.getPlatform().usesPivotTable();
  const inserted: object[] = [];
  const withKeys = new Set<object>();
  const onInsert = (entity: object): void => {
    inserted.push(entity);
    if (stateOf(entity).hasPrimaryKey()) withKeys.add(entity);
    else refuseReadOnly(em, entity);
    persistLinkOwners(entity);
  };
  const persistLinkOwners = (entity: object): void => {
    if (usesPivotTable) return;
    for (const owner of updateLinkOwners(scope, entity)) unitOfWork.persist(owner, undefined, WITHOUT_CASCADE);
  };
  const pendingBefore = new Set(em.getUnitOfWork(false).getPersistStack());
  scope.onUndo(() => forgetInserted(em, inserted, withKeys, pendingBefore));

  const fork = confinedFork(em, transaction, entities, { ...confines, onInsert });
  useSchemaOf(fork, entities);
  const unitOfWork = fork.getUnitOfWork(false);
  for (const entity of entities) unitOfWork.persist(entity, undefined, WITHOUT_CASCADE);
  entities.forEach(persistLinkOwners);
  await flushWithSubscribers(scope, em, fork, entities);
  for (const entity of inserted) if (isSaved(entity)) manageInserted(em, entity);
}

const defaultedDates = new WeakMap<EntityMetadata, readonly string[]>();

function manageInserted(em: EntityManager, entity: object): void {
  manage(em, entity);
  // MikroORM's snapshot has a database-generated date in the driver's format, so the next flush would see a change.
  const { __meta: meta, __originalEntityData: snapshot = {} } = stateOf(entity);
  const names =
    defaultedDates.get(meta) ??
    remember(defaultedDates, meta, () =>
      meta.props.filter(prop => prop.defaultRaw && prop.runtimeType === 'Date').map(prop => prop.name),
    );
  for (const name of names) snapshot[name] = (em.getComparator().prepareEntity(entity) as Data)[name];
}
