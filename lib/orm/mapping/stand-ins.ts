/** The entities that stand for the rows of `insert`, where code of an entity expects entities. None is ever saved. */
import type { ModelFinder } from '../../engine/model/model.js';
import { isObject, type Data } from '../../support/values.js';
import { core, holdsForeignKey, type EntityProperty } from '../base/core.js';
import { isEntity, unwrap } from '../base/entity-state.js';
import type { EntityModel } from './entity-model.js';

/** The entity that a row was taken from, if it was. */
export const madeEntities = new WeakMap<object, Data>();
const entities = new WeakMap<object, object>();
const rows = new WeakMap<object, object>();

export function pair(row: object, entity: object): void {
  entities.set(row, entity);
  rows.set(entity, row);
}

/** The row that a relation's value stands for, or else the value without its `Ref`. */
export function rowFor(value: unknown): unknown {
  const entity = unwrap(value);
  return (isObject(entity) ? rows.get(entity) : undefined) ?? entity;
}

/** A relation's value with entities in place of rows. */
export function entityFor(value: unknown, run: ModelFinder): unknown {
  if (Array.isArray(value)) return value.map(item => entityFor(item, run));
  if (!isObject(value) || isEntity(value)) return value;
  const model = run.modelOf(value) as EntityModel | undefined;
  return entities.get(value) ?? (model ? viewOf(value as Data, model, run) : value);
}

/** An entity whose columns are those of the row, so that it has the row's key as soon as there is one. */
function viewOf(row: Data, model: EntityModel, run: ModelFinder): object {
  const entity = model.shape.blank() ?? (Object.create(model.meta.prototype as object) as object);
  model.prepare(entity);
  pair(row, entity);
  const related = (value: unknown, prop: EntityProperty): unknown =>
    prop.ref && isEntity(value) ? core.Reference.create(value) : value;
  for (const { name, prop, relation } of model.properties.values()) {
    if (relation ? !holdsForeignKey(prop) : prop.persist === false && !Object.hasOwn(row, name)) continue;
    // `populate` loads the columns of a stored parent on demand, and may drop them before the child is written.
    let loaded: unknown;
    const read = (): unknown => (Object.hasOwn(row, name) ? row[name] : (loaded ??= row[name]));
    Object.defineProperty(entity, prop.name, {
      configurable: true,
      get: () => (relation ? related(entityFor(read(), run), prop) : read()),
      set: (value: unknown) => void Reflect.set(row, name, relation ? rowFor(value) : value),
    });
  }
  return entity;
}
