/**
 * A flush that writes the given entities and stops at those that are saved already.
 * MikroORM has no such option: its flush follows every relation, so it would write a shared parent's pending
 * changes and walk all its children each time. This replaces six private methods of a throwaway unit of work.
 */
import type { ChangeSet, EventSubscriber } from '@mikro-orm/core';
import type { Data } from '../../support/values.js';
import { holdsForeignKey, type EntityManager, type EntityMetadata, type EntityProperty } from '../base/core.js';
import { isSaved, stateOf, unwrap } from '../base/entity-state.js';
import { applyOnCreate } from '../mapping/stubs.js';
import { byDefaultsUsed } from './database-defaults.js';
import { keepGivenValues, keepGivenVersion } from './given-values.js';
import { cached } from '../base/cached.js';
import { useSchemaOf } from '../read/stored.js';

interface Walker {
  getCommitOrder(): readonly Table[];
  cascade(entity: object, type: string, visited?: unknown, options?: unknown): void;
  findNewEntities(entity: object, visited: unknown, index?: number, processed?: unknown): void;
  takeCollectionSnapshots(entity: object, visited: unknown): void;
  findExtraUpdates(changeSet: ChangeSet<Data>, props: EntityProperty[]): void;
  commitCreateChangeSets(changeSets: readonly ChangeSet<Data>[], transaction: unknown): Promise<void>;
}

export interface Confines {
  /** Unsaved entities that the flush skips, unless a foreign key needs them. */
  readonly held?: ReadonlySet<object>;
  /** Unsaved entities that the flush always skips. */
  readonly blocked?: ReadonlySet<object>;
  /** Lets a removal cascade as the mapping says. */
  readonly cascadeRemovals?: boolean;
  /** Called for each entity that is about to be inserted. */
  readonly onInsert?: (entity: object) => void;
  /** Runs after the application's hooks and subscribers. */
  readonly lastSubscriber?: EventSubscriber;
}

const onCreateKeys = cached((meta: EntityMetadata) => meta.getPrimaryProps().filter(prop => prop.onCreate));

export function confinedFork(
  em: EntityManager,
  transaction: unknown,
  entities: readonly object[],
  confines: Confines,
): EntityManager {
  const { held, blocked, cascadeRemovals, onInsert, lastSubscriber } = confines;
  const fork = em.fork({ disableContextResolution: true, cloneEventManager: lastSubscriber !== undefined });
  if (lastSubscriber) fork.getEventManager().registerSubscriber(lastSubscriber);
  if (transaction) fork.setTransactionContext(transaction);
  useSchemaOf(fork, entities);

  const noteGivenValues = keepGivenValues(fork);

  const unitOfWork = fork.getUnitOfWork(false);
  let included: Set<object> | undefined;
  const isOutside = (entity: object): boolean => {
    if (!isSaved(entity)) return held?.has(entity) === true || blocked?.has(entity) === true;
    if (stateOf(entity).__em === fork || unitOfWork.getPersistStack().has(entity)) return false;
    return !(included ??= new Set(entities)).has(entity);
  };

  const walker = unitOfWork as unknown as Walker;
  const original = Object.getPrototypeOf(walker) as Walker;
  walker.cascade = (entity, type, visited, options) => {
    if (!isOutside(entity) || (cascadeRemovals && type === 'remove'))
      original.cascade.call(walker, entity, type, visited, options);
  };
  walker.findNewEntities = (entity, visited, index, processed) => {
    if (blocked?.has(entity) || (visited as Set<object>).has(entity)) return;
    if (!isSaved(entity)) {
      onInsert?.(entity);
      noteGivenValues(entity);
      // MikroORM runs `onCreate` only after cascading through the relations, too late for a child that needs the value.
      applyOnCreate(entity as Data, onCreateKeys(stateOf(entity).__meta), fork);
    } else if (isOutside(entity)) return;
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
    const others = stateOf(entity).__meta.selfReferencing ? props.filter(prop => !pointsAtItself(prop)) : props;
    original.findExtraUpdates.call(walker, changeSet, others);
  };
  walker.getCommitOrder = () => parentsFirst(em, original.getCommitOrder.call(walker));
  walker.commitCreateChangeSets = async (changeSets, ...rest) => {
    const [first] = changeSets;
    if (first?.meta.versionProperty) changeSets.forEach(keepGivenVersion);
    for (const run of first ? byDefaultsUsed(first.meta, changeSets, ({ payload }, prop) => payload[prop.name]) : [])
      await original.commitCreateChangeSets.call(walker, run, ...rest);
  };
  return fork;
}

/** Version 6 lists class names. */
type Table = EntityMetadata | string;

/**
 * Moves each table behind those that it requires. Where optional relations close a circle of tables, MikroORM's own
 * order depends on which entity it met first, and may put a child before its parent.
 */
function parentsFirst(em: EntityManager, tables: readonly Table[]): readonly Table[] {
  if (tables.length < 3) return tables;
  const metaOf = (table: Table): EntityMetadata =>
    typeof table === 'string' ? em.getMetadata().get(table as never) : table;
  const byMeta = new Map(tables.map(table => [metaOf(table)._id, table]));
  const [entered, placed] = [new Set<Table>(), new Set<Table>()];
  const place = (table: Table | undefined): boolean => {
    if (table === undefined || placed.has(table)) return true;
    if (entered.has(table)) return false;
    entered.add(table);
    const parents = requiredBy(metaOf(table)).map(({ _id, root }) => byMeta.get(_id) ?? byMeta.get(root._id));
    if (!parents.every(parent => parent === table || place(parent))) return false;
    placed.add(table);
    return true;
  };
  // Tables that all require one another have no such order.
  return tables.every(place) ? [...placed] : tables;
}

function requiredBy({ relations, tptParent }: EntityMetadata): EntityMetadata[] {
  const required = relations.filter(prop => holdsForeignKey(prop) && !prop.nullable && prop.persist !== false);
  return [tptParent ?? [], required.flatMap(prop => prop.targetMeta ?? [])].flat();
}
