/** The queries with which `populate` counts and reads stored rows. */
import type { Data } from '../support/values.js';
import type { EntityManager } from '../orm/base/core.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { foreignKeysOf, type MappedProperty } from '../orm/mapping/properties.js';
import { countRows, apart, findStored, findByKeys } from '../orm/read/stored.js';
import { conditionFor, keyOf, printKey, type Key, type ModelOf } from './keys.js';
import { heldBy, heldValues } from './held.js';
import type { KnownRow } from './stock.js';
import { isEntity, stateOf } from '../orm/base/entity-state.js';

const ROWS_PER_PAGE = 5000;

/** Counts the rows of this entity, without those of the entities that extend it. */
export async function countOwnRows(em: EntityManager, model: EntityModel): Promise<number> {
  const { root, discriminatorValue } = model.meta;
  // MikroORM's own condition on the discriminator leaves out the subclasses below an abstract one.
  if (root.inheritanceType !== 'tpt' && root.discriminatorColumn && discriminatorValue !== undefined)
    return countRows(em, model.meta, { $and: [{ [root.discriminatorColumn]: discriminatorValue }] });
  let count = await countRows(em, model.meta);
  for (const other of model.database.models)
    if (other !== model && other.meta.root === model.meta.root && other.concrete[0] === other && other.is(model))
      count -= await countOwnRows(em, other);
  return count;
}

/** Visits every row in key order, a page at a time, with the keys that it has in `relations`. */
export async function scanRows(
  em: EntityManager,
  model: EntityModel,
  relations: readonly MappedProperty[],
  visit: (row: KnownRow, parents: readonly Key[]) => void,
): Promise<void> {
  const { primaryKeys } = model.meta;
  const modelOf = modelOfEntity(model);
  const loaded = relations.filter(({ prop }) => prop.targetKey).map(({ prop }) => prop.name);
  const options = {
    fields: [...primaryKeys, ...new Set([...relations, ...heldBy(model)].map(({ prop }) => prop.name))],
    populate: loaded.length > 0 && loaded,
    orderBy: Object.fromEntries(primaryKeys.map(name => [name, 'asc'])),
    limit: ROWS_PER_PAGE,
  };
  for (let offset = 0; ; offset += ROWS_PER_PAGE) {
    const page = (await findStored(apart(em), model.meta, {}, { ...options, offset })) as Data[];
    for (const entity of page) {
      const parents = relations.map(({ name }) => keyOf(entity[name], modelOf) ?? undefined);
      const own = modelOf(entity) as EntityModel;
      const held = heldValues(own, entity, modelOf);
      visit({ model: own, key: keyOf(entity, modelOf), held, entity: undefined }, parents);
    }
    if (page.length < ROWS_PER_PAGE) return;
  }
}

/** Loads the entities of these rows, with their parents and grandparents for closures to read. */
export async function loadRows(em: EntityManager, model: EntityModel, rows: readonly KnownRow[]): Promise<void> {
  const keys = rows.map(({ key }) => conditionFor(model, key));
  const populate = parentsOf(model).flatMap(({ prop, relation }) => [
    prop.name,
    ...parentsOf(relation?.targets[0] as EntityModel).map(above => `${prop.name}.${above.prop.name}`),
  ]);
  const entities = await findByKeys(apart(em), model.meta, keys, { populate, strategy: 'select-in' });
  const byKey = new Map(entities.map(entity => [printKey(keyOf(entity, modelOfEntity(model))), entity]));
  for (const row of rows) row.entity = byKey.get(printKey(row.key));
}

function parentsOf(model: EntityModel): MappedProperty[] {
  return foreignKeysOf(model).filter(({ relation }) => !relation?.holdsKey && relation?.targets.length === 1);
}

function modelOfEntity(model: EntityModel): ModelOf {
  return object => (isEntity(object) ? model.modelOf(stateOf(object).__meta) : undefined);
}
