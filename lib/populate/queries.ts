/** What `populate` reads from tables and changes in them, by key. */
import type { Data } from '../support/values.js';
import { nameOf, type EntityManager } from '../orm/base/core.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import type { MappedProperty } from '../orm/mapping/properties.js';
import { countRows } from '../orm/read/queries.js';
import { apart, findStored } from '../orm/read/stored.js';
import { conditionFor, keyOf, modelOfEntity, primaryOf, printKey, type Key } from './keys.js';

const ROWS_PER_PAGE = 5000;

export interface StoredRow {
  readonly model: EntityModel;
  readonly key: Key;
  /** The keys in the relations that were asked for. */
  readonly parents: readonly Key[];
}

/** The rows of just this entity, without those of the entities that extend it. */
export async function countOwnRows(em: EntityManager, model: EntityModel): Promise<number> {
  let count = await countRows(em, model.meta);
  for (const other of model.database.models)
    if (other !== model && other.meta.root === model.meta.root && other.concrete[0] === other && other.is(model))
      count -= await countOwnRows(em, other);
  return count;
}

/** Visits every row in the order of their keys, with few of them in memory at a time. */
export async function scanRows(
  em: EntityManager,
  model: EntityModel,
  relations: readonly MappedProperty[],
  visit: (row: StoredRow) => void,
): Promise<void> {
  const { primaryKeys } = model.meta;
  const modelOf = modelOfEntity(model);
  const loaded = relations.filter(({ prop }) => prop.targetKey).map(({ prop }) => prop.name);
  const options = {
    fields: [...primaryKeys, ...relations.map(({ prop }) => prop.name)],
    populate: loaded.length > 0 && loaded,
    orderBy: Object.fromEntries(primaryKeys.map(name => [name, 'asc'])),
    limit: ROWS_PER_PAGE,
  };
  for (let offset = 0; ; offset += ROWS_PER_PAGE) {
    const page = (await findStored(apart(em), model.meta, {}, { ...options, offset })) as Data[];
    for (const entity of page) {
      const parents = relations.map(({ name }) => keyOf(entity[name], modelOf) ?? undefined);
      visit({ model: modelOf(entity) as EntityModel, key: keyOf(entity, modelOf), parents });
    }
    if (page.length < ROWS_PER_PAGE) return;
  }
}

/** The entities with these keys by `printKey`, with their parents and grandparents for closures to read. */
export async function loadRows(
  em: EntityManager,
  model: EntityModel,
  keys: readonly Key[],
): Promise<Map<string, object>> {
  const conditions = keys.map(key => conditionFor(model, key));
  const [only, second] = primaryOf(model);
  const where = only && !second && !only.relation ? { [only.prop.name]: { $in: keys } } : { $or: conditions };
  const populate = parentsOf(model).flatMap(({ prop, relation }) => [
    prop.name,
    ...parentsOf(relation?.targets[0] as EntityModel).map(above => `${prop.name}.${above.prop.name}`),
  ]);
  const entities = await findStored(apart(em), model.meta, where, { populate, strategy: 'select-in' });
  return new Map(entities.map(entity => [printKey(keyOf(entity, modelOfEntity(model))), entity]));
}

function parentsOf(model: EntityModel): MappedProperty[] {
  return [...model.properties.values()].filter(
    ({ relation }) => relation?.owning && !relation.toMany && !relation.holdsKey && relation.targets.length === 1,
  );
}

export async function setParent(
  em: EntityManager,
  model: EntityModel,
  key: Key,
  { prop }: MappedProperty,
  parent: Key,
): Promise<void> {
  await apart(em).nativeUpdate(
    nameOf(model.meta),
    conditionFor(model, key),
    { [prop.name]: parent },
    { filters: false },
  );
}
