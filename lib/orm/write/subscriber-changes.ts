/**
 * A plain flush writes what a `beforeFlush` subscriber does to any entity. A confined one stops at saved entities, so
 * it compares them before and after the subscribers, and takes in those that differ.
 */
import type { Data } from '../../support/values.js';
import { core, isToMany, nameOf, type EntityManager } from '../base/core.js';
import { collectionOf, isEntity, isSaved, stateOf, unwrap } from '../base/entity-state.js';
import { forgetRemoved } from './forget.js';
import type { TransactionScope } from './transaction-scope.js';

/** Flushes `fork`, which has been given `entities` to write or to remove, on behalf of `em`. */
export async function flushWithSubscribers(
  scope: TransactionScope,
  em: EntityManager,
  fork: EntityManager,
  entities: readonly object[],
): Promise<void> {
  if (!hasBeforeFlush(fork)) return fork.flush();

  const unitOfWork = fork.getUnitOfWork(false);
  const watched = bystandersOf(em, entities).map(entity => new Watched(em, entity));
  const [pendingWrites, pendingRemovals] = [new Set(writesOf(em)), new Set(removalsOf(em))];
  let changed: Watched[] = [];
  let removed: object[] = [];

  const computeChangeSets = unitOfWork.computeChangeSets.bind(unitOfWork);
  unitOfWork.computeChangeSets = () => {
    for (const entity of removalsOf(em)) if (!pendingRemovals.has(entity)) unitOfWork.remove(entity);
    for (const entity of writesOf(em)) if (!pendingWrites.has(entity)) unitOfWork.persist(entity);
    removed = [...unitOfWork.getRemoveStack()];
    changed = watched.filter(each => each.hasChanged() && !unitOfWork.getRemoveStack().has(each.entity));
    for (const each of changed) {
      scope.onUndo(each.hidePendingChanges());
      unitOfWork.persist(each.entity);
    }
    computeChangeSets();
  };
  await fork.flush();
  for (const each of changed) {
    await each.catchUp(fork);
    each.showPendingChanges();
  }
  for (const entity of removed) if (!isSaved(entity)) forgetRemoved(entity);
}

function hasBeforeFlush(em: EntityManager): boolean {
  // Version 6.6.0 has the list, but no method that returns it.
  const events = em.getEventManager() as unknown as { getSubscribers?(): Iterable<object>; subscribers: object[] };
  return [...(events.getSubscribers?.() ?? events.subscribers)].some(subscriber => 'beforeFlush' in subscriber);
}

function pick(data: Data, names: readonly string[]): Data {
  return Object.fromEntries(names.map(name => [name, data[name]]));
}

function writesOf(em: EntityManager): Iterable<object> {
  return em.getUnitOfWork(false).getPersistStack();
}

function removalsOf(em: EntityManager): object[] {
  const unitOfWork = em.getUnitOfWork(false);
  return [...unitOfWork.getRemoveStack(), ...unitOfWork.getOrphanRemoveStack()];
}

/** The saved entities that `em` holds or that `entities` lead to, which may be those of another EntityManager. */
function bystandersOf(em: EntityManager, entities: readonly object[]): object[] {
  const reached = new Set(entities);
  for (const entity of reached)
    for (const { name } of stateOf(entity).__meta.relations) {
      const value = unwrap((entity as Data)[name]);
      if (isEntity(value)) reached.add(value);
      else if (core.Utils.isCollection<object>(value)) for (const item of value.getItems(false)) reached.add(item);
    }
  for (const entity of em.getUnitOfWork(false).getIdentityMap()) reached.add(entity);
  for (const entity of entities) reached.delete(entity);
  return [...reached].filter(isSaved);
}

/** A saved entity as it was before the subscribers ran. */
class Watched {
  private readonly columns: Data;
  private readonly values: unknown[];
  private readonly items: object[];
  /** What the row holds in the columns that the caller has changed and the subscribers have not. */
  private pending: Data = {};
  /** The plain columns that the subscribers changed, as this flush writes them. */
  private written: Data = {};

  constructor(
    private readonly em: EntityManager,
    readonly entity: object,
  ) {
    this.columns = this.currentColumns();
    this.values = stateOf(entity).__meta.comparableProps.map(({ name }) => (entity as Data)[name]);
    this.items = this.currentItems();
  }

  hasChanged(): boolean {
    const items = this.currentItems();
    return (
      this.differingColumns(this.columns).length > 0 ||
      items.length !== this.items.length ||
      items.some((item, i) => item !== this.items[i])
    );
  }

  /**
   * Hides the caller's pending changes, so that the flush writes only the subscribers'. Returns the undo of the latter.
   */
  hidePendingChanges(): () => void {
    const state = stateOf(this.entity);
    const { __originalEntityData: stored = {}, __meta: meta } = state;
    const changed = this.differingColumns(this.columns);
    const hidden = this.differingColumns(stored).filter(name => !changed.includes(name));
    this.pending = pick(stored, hidden);
    this.written = pick(
      this.currentColumns(),
      changed.filter(name => !meta.properties[name]?.targetMeta),
    );
    state.__originalEntityData = { ...stored, ...pick(this.columns, hidden) };
    return () => {
      for (const [i, { name, getter, setter }] of meta.comparableProps.entries())
        if ((this.entity as Data)[name] !== this.values[i] && (setter || !getter))
          (this.entity as Data)[name] = this.values[i];
      state.__originalEntityData = stored;
    };
  }

  /**
   * Concurrent calls reach the row in any order, so this one may have written an older value over a newer. It now holds
   * the row's lock, and writes the newest. With a version column, MikroORM refuses such a race itself.
   */
  async catchUp(fork: EntityManager): Promise<void> {
    const { __meta: meta, __schema: schema } = stateOf(this.entity);
    const newest = pick(this.currentColumns(), Object.keys(this.written));
    if (meta.versionProperty || meta.readonly || core.Utils.equals(newest, this.written)) return;
    const key = pick(this.columns, meta.primaryKeys);
    const options = { ctx: fork.getTransactionContext<object>(), schema, convertCustomTypes: false };
    await fork.getDriver().nativeUpdate(nameOf(meta), key, { ...newest }, options);
    Object.assign(stateOf(this.entity).__originalEntityData ?? {}, (this.written = newest));
    return this.catchUp(fork);
  }

  showPendingChanges(): void {
    const { __originalEntityData: stored = {} } = stateOf(this.entity);
    // If a column has changed again, as through `onUpdate`, the newer value is written already.
    for (const [name, value] of Object.entries(this.pending))
      if (core.Utils.equals(stored[name], this.columns[name])) stored[name] = value;
  }

  private currentColumns(): Data {
    return this.em.getComparator().prepareEntity(this.entity);
  }

  private differingColumns(from: Data): string[] {
    const { __meta: meta } = stateOf(this.entity);
    return Object.keys(this.em.getComparator().diffEntities<Data>(nameOf(meta), from, this.currentColumns()));
  }

  private currentItems(): object[] {
    const collections = stateOf(this.entity).__meta.relations.filter(isToMany);
    return collections.flatMap(prop => collectionOf(this.entity, prop)?.getItems(false) ?? []);
  }
}
