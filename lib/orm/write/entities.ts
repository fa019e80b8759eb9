import type { Data } from '../../support/values.js';
import { isOrphan, pendingChildrenOf, unsavedChanges } from '../read/changes.js';
import { breakCircles, passExplicitKeys, keyFiller } from './keys.js';
import { confinedFork, type Confines } from './confined-flush.js';
import type { EntityManager, EntityMetadata } from '../base/core.js';
import { isSaved, manage, stateOf, unwrap } from '../base/entity-state.js';
import type { TransactionScope } from './transaction-scope.js';
import { updateLinkOwners, saveLinked, type Flush } from './links.js';
import { flushWithSubscribers } from './subscriber-changes.js';
import { removeEntities } from './remove.js';
import { objectsOf, type SaveSet } from './save-set.js';
import { errors } from '../../errors.js';
import { cached } from '../base/cached.js';

/**
 * Saves entities and makes them managed by `em`. They are flushed in a fork, so the cost does not grow with
 * what `em` holds, and its pending changes stay pending. `held` are unsaved entities that the set reaches, but
 * that are not to be saved now.
 */
export async function saveEntities(
  scope: TransactionScope,
  em: EntityManager,
  set: SaveSet,
  held?: ReadonlySet<object>,
): Promise<void> {
  const { items, links, circles } = set;
  for (const { object } of items) refuseReadOnly(em, object);
  const transaction = await scope.transaction(em);
  await passExplicitKeys(em, transaction, set);
  const entities = await takeInChildren(scope, em, objectsOf(items));
  const lastSubscriber = keyFiller(set);
  const flush: Flush = (some, blocked) => flushInFork(scope, em, transaction, some, { held, blocked, lastSubscriber });
  if (links.length === 0 && circles.length === 0) return flush(entities);
  const broken = await breakCircles(em, transaction, set);
  await saveLinked(scope, entities, set, broken, flush);
}

/** Adds the children whose foreign keys a changed one-to-many collection must write, and removes its orphans. */
async function takeInChildren(scope: TransactionScope, em: EntityManager, entities: object[]): Promise<object[]> {
  const children = entities.filter(isSaved).flatMap(pendingChildrenOf).filter(isSaved);
  if (children.length === 0) return entities;
  const orphans = children.filter(isOrphan);
  const kept = [...entities, ...children].filter(entity => !isOrphan(entity));
  if (orphans.length > 0) await removeEntities(scope, em, orphans, true);
  return kept;
}

/** Makes `em` treat an entity that something else has saved as loaded, so that no flush inserts it again. */
export function acceptAsSaved(em: EntityManager, entity: object): void {
  if (!isSaved(entity) && stateOf(entity).hasPrimaryKey())
    em.getUnitOfWork(false).register(entity, em.getComparator().prepareEntity(entity), { refresh: true });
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
  const inserted = new Map<object, boolean>();
  const onInsert = (entity: object): void => {
    const hasKey = stateOf(entity).hasPrimaryKey();
    inserted.set(entity, hasKey);
    if (!hasKey) refuseReadOnly(em, entity);
    persistLinkOwners(entity);
  };
  const persistLinkOwners = (entity: object): void => {
    if (usesPivotTable) return;
    for (const owner of updateLinkOwners(scope, entity)) unitOfWork.persist(owner, undefined, WITHOUT_CASCADE);
  };
  const pendingBefore = new Set(em.getUnitOfWork(false).getPersistStack());
  scope.onUndo(() => forgetInserted(em, inserted, pendingBefore));

  const fork = confinedFork(em, transaction, entities, { ...confines, onInsert });
  const unitOfWork = fork.getUnitOfWork(false);
  for (const entity of entities) unitOfWork.persist(entity, undefined, WITHOUT_CASCADE);
  entities.forEach(persistLinkOwners);
  await flushWithSubscribers(scope, em, fork, entities);
  for (const entity of inserted.keys()) if (isSaved(entity)) manageInserted(em, entity);
}

/**
 * After a failed flush, makes its entities unsaved again, and takes those that hooks persisted for them out of `em`.
 * `inserted` says of each entity whether it came with its key.
 */
function forgetInserted(em: EntityManager, inserted: Map<object, boolean>, pendingBefore: Set<object>): void {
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

const defaultedDates = cached((meta: EntityMetadata) =>
  meta.props.filter(prop => prop.defaultRaw && prop.runtimeType === 'Date'),
);

function manageInserted(em: EntityManager, entity: object): void {
  manage(em, entity);
  // MikroORM's snapshot has a database-generated date in the driver's format, so the next flush would see a change.
  const { __meta: meta, __originalEntityData: snapshot = {} } = stateOf(entity);
  for (const { name } of defaultedDates(meta))
    snapshot[name] = (em.getComparator().prepareEntity(entity) as Data)[name];
}

/** Throws for a `readonly` entity, which a flush would skip silently. */
function refuseReadOnly(em: EntityManager, entity: object): void {
  const { __meta: meta } = stateOf(entity);
  if (!meta.readonly || (isSaved(entity) && unsavedChanges(em, entity).length === 0)) return;
  const { className: name } = meta;
  if (meta.expression)
    throw errors.invalidInput(
      `${name} is read-only, since its rows come from an expression or a view.`,
      'Create the entities that it reads from, or use `build` or `stub`.',
    );
  throw errors.invalidInput(
    `${name} is mapped with \`readonly: true\`, so a flush does not write it.`,
    isSaved(entity)
      ? 'Change its row with `em.nativeUpdate`.'
      : `Make its row with \`Factory.insert(${name})\`, and pass that row to whatever refers to it.`,
  );
}
