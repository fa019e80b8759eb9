/**
 * A flush that writes the given entities and stops at those that are saved already.
 * MikroORM has no such option: its flush follows every relation, so it would write a shared parent's pending
 * changes and walk all its children each time. This narrows four private methods of a throwaway unit of work.
 */
import type { EntityManager, EntityProperty } from './core.js';
import { isSaved, stateOf, unwrap } from './entity-state.js';

interface Walker {
  cascade(entity: object, type: string, visited?: unknown, options?: unknown): void;
  findNewEntities(entity: object, visited: unknown, index?: number, processed?: unknown): void;
  takeCollectionSnapshots(entity: object, visited: unknown): void;
  findExtraUpdates(changeSet: { entity: Record<string, unknown> }, props: EntityProperty[]): void;
}

export interface Confines {
  /** Unsaved entities to leave alone, unless a foreign key needs them. */
  readonly held?: ReadonlySet<object>;
  /** Unsaved entities to leave alone in any case. */
  readonly blocked?: ReadonlySet<object>;
  /** Lets a removal cascade as the mapping says. */
  readonly cascadeRemovals?: boolean;
  /** Called for each entity that is about to be inserted. */
  readonly onInsert?: (entity: object) => void;
}

export function confinedFork(
  em: EntityManager,
  transaction: unknown,
  entities: readonly object[],
  confines: Confines,
): EntityManager {
  const fork = em.fork({ disableContextResolution: true });
  if (transaction) fork.setTransactionContext(transaction);
  const { held, blocked, cascadeRemovals, onInsert } = confines;

  let included: Set<object> | undefined;
  const isOutside = (entity: object): boolean => {
    if (!isSaved(entity)) return held?.has(entity) === true || blocked?.has(entity) === true;
    return stateOf(entity).__em !== fork && !(included ??= new Set(entities)).has(entity);
  };

  const walker = fork.getUnitOfWork(false) as unknown as Walker;
  const original = Object.getPrototypeOf(walker) as Walker;
  walker.cascade = (entity, type, visited, options) => {
    if (!isOutside(entity) || (cascadeRemovals && type === 'remove'))
      original.cascade.call(walker, entity, type, visited, options);
  };
  walker.findNewEntities = (entity, visited, index, processed) => {
    if (blocked?.has(entity) || (visited as Set<object>).has(entity)) return;
    if (!isSaved(entity)) onInsert?.(entity);
    else if (isOutside(entity)) return;
    original.findNewEntities.call(walker, entity, visited, index, processed);
  };
  walker.takeCollectionSnapshots = (entity, visited) => {
    if (stateOf(entity) && !isOutside(entity)) original.takeCollectionSnapshots.call(walker, entity, visited);
  };
  // A row that knows its key can point at itself in one insert, which a required self-reference depends on.
  walker.findExtraUpdates = (changeSet, props) => {
    const { entity } = changeSet;
    const pointsAtItself = (prop: EntityProperty): boolean =>
      unwrap(entity[prop.name]) === entity && stateOf(entity).hasPrimaryKey();
    original.findExtraUpdates.call(
      walker,
      changeSet,
      stateOf(entity).__meta.selfReferencing ? props.filter(prop => !pointsAtItself(prop)) : props,
    );
  };
  return fork;
}
