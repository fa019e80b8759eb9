/**
 * A plain flush writes what a `beforeFlush` subscriber does to any entity. A confined one stops at saved entities, so
 * it compares them before and after the subscribers, and takes in those that differ.
 */
import type { Data } from '../../support/values.js';
import { core, nameOf, subscribersOf, type EntityManager } from '../base/core.js';
import { isSaved, stateOf, relatedTo, forgetRemoved } from '../base/entity-state.js';
import type { TransactionScope } from './transaction-scope.js';
import { watch, changedColumns } from '../read/changes.js';

/** Flushes `fork`, which has been given `entities` to write or to remove, on behalf of `em`. */
export async function flushWithSubscribers(
  scope: TransactionScope,
  em: EntityManager,
  fork: EntityManager,
  entities: readonly object[],
): Promise<void> {
  if (!subscribersOf(fork).some(subscriber => 'beforeFlush' in subscriber)) return fork.flush();

  const unitOfWork = fork.getUnitOfWork(false);
  const watched = otherSavedEntities(em, entities).map(entity => {
    const values = stateOf(entity).__meta.comparableProps.map(({ name }) => (entity as Data)[name]);
    return { entity, values, ...watch(em, entity) };
  });
  const writes = em.getUnitOfWork(false).getPersistStack();
  const [pendingWrites, pendingRemovals] = [new Set(writes), new Set(removalsOf(em))];
  let finishers: (() => Promise<void>)[] = [];
  let removed: object[] = [];

  const computeChangeSets = unitOfWork.computeChangeSets.bind(unitOfWork);
  unitOfWork.computeChangeSets = () => {
    for (const entity of removalsOf(em)) if (!pendingRemovals.has(entity)) unitOfWork.remove(entity);
    for (const entity of writes) if (!pendingWrites.has(entity)) unitOfWork.persist(entity);
    removed = [...unitOfWork.getRemoveStack()];
    const changed = watched.filter(each => each.hasChanged() && !unitOfWork.getRemoveStack().has(each.entity));
    finishers = changed.map(each => takeIn(scope, fork, each));
    computeChangeSets();
  };
  await fork.flush();
  for (const finish of finishers) await finish();
  for (const entity of removed) if (!isSaved(entity)) forgetRemoved(entity);
}

function pick(data: Data, names: readonly string[]): Data {
  return Object.fromEntries(names.map(name => [name, data[name]]));
}

function removalsOf(em: EntityManager): object[] {
  const unitOfWork = em.getUnitOfWork(false);
  return [...unitOfWork.getRemoveStack(), ...unitOfWork.getOrphanRemoveStack()];
}

/** The saved entities that `em` holds or that `entities` lead to, which may be those of another EntityManager. */
function otherSavedEntities(em: EntityManager, entities: readonly object[]): object[] {
  const reached = new Set(entities);
  for (const entity of reached)
    for (const prop of stateOf(entity).__meta.relations)
      for (const other of relatedTo(entity, prop)) reached.add(other);
  for (const entity of em.getUnitOfWork(false).getIdentityMap()) reached.add(entity);
  for (const entity of entities) reached.delete(entity);
  return [...reached].filter(isSaved);
}

/** A saved entity as it was before the subscribers ran. */
interface Watched {
  readonly entity: object;
  readonly columns: Data;
  /** The values of its comparable properties. */
  readonly values: readonly unknown[];
}

/**
 * Makes the flush write what the subscribers did to an entity, and not the caller's pending changes to it.
 * Call the result after the flush: it makes those changes pending again.
 */
function takeIn(
  scope: TransactionScope,
  fork: EntityManager,
  { entity, columns, values }: Watched,
): () => Promise<void> {
  const state = stateOf(entity);
  const { __originalEntityData: stored = {}, __meta: meta } = state;
  const changed = changedColumns(fork, entity, columns);
  const hidden = changedColumns(fork, entity, stored).filter(name => !changed.includes(name));
  const plain = changed.filter(name => !meta.properties[name]?.targetMeta);
  const written = pick(fork.getComparator().prepareEntity(entity), plain);
  state.__originalEntityData = { ...stored, ...pick(columns, hidden) };
  scope.onUndo(() => {
    for (const [i, { name, getter, setter }] of meta.comparableProps.entries())
      if ((entity as Data)[name] !== values[i] && (setter || !getter)) (entity as Data)[name] = values[i];
    state.__originalEntityData = stored;
  });
  fork.getUnitOfWork(false).persist(entity);

  return async () => {
    await catchUp(fork, entity, pick(columns, meta.primaryKeys), written);
    const { __originalEntityData: now = {} } = state;
    // If a column has changed again, as through `onUpdate`, the newer value is written already.
    for (const name of hidden) if (core.Utils.equals(now[name], columns[name])) now[name] = stored[name];
  };
}

/**
 * Concurrent calls reach the row in any order, so this one may have written an older value over a newer. It now holds
 * the row's lock, and writes the newest. With a version column, MikroORM refuses such a race itself.
 */
async function catchUp(fork: EntityManager, entity: object, key: Data, written: Data): Promise<void> {
  const { __meta: meta, __schema: schema } = stateOf(entity);
  const newest = pick(fork.getComparator().prepareEntity(entity), Object.keys(written));
  if (meta.versionProperty || meta.readonly || core.Utils.equals(newest, written)) return;
  const options = { ctx: fork.getTransactionContext<object>(), schema, convertCustomTypes: false };
  await fork.getDriver().nativeUpdate(nameOf(meta), key, { ...newest }, options);
  Object.assign(stateOf(entity).__originalEntityData ?? {}, newest);
  return catchUp(fork, entity, key, newest);
}
