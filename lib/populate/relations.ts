/** What `populate` needs to know of relations, in terms that are not MikroORM's. */
import { kindOf } from '../orm/base/core.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import type { MappedProperty } from '../orm/mapping/properties.js';
import { isChecked } from './variation.js';

/** The columns of a foreign key, in the order of its target's key. */
export function columnsOf({ prop }: MappedProperty): readonly string[] {
  return prop.polymorphic || prop.targetKey ? [] : (prop.fieldNames ?? []);
}

/** The foreign key holds another property of its target than the primary key. */
export function needsWholeTarget({ prop }: MappedProperty): boolean {
  return Boolean(prop.targetKey);
}

/** Making a row runs code that is given the row, and that cannot be run again as a closure can. */
export function readsOwnRow(model: EntityModel): boolean {
  return model.shape.parameters().length > 0 || model.onCreateProps.some(prop => (prop.onCreate?.length ?? 0) > 0);
}

/** An optional foreign key that may be set, for all that the mapping says. */
export function isFreeToSet(model: EntityModel, { prop, name, nullable, relation }: MappedProperty): boolean {
  const isOwn = !prop.onCreate && !model.shape.initializes(name, prop.name) && !model.shape.derives(name, prop.name);
  return nullable && isOwn && (prop.persist !== false || relation?.twin !== undefined) && !isChecked(model.meta, prop);
}

export interface PivotTable {
  /** Absent if MikroORM made the pivot entity up. */
  readonly model: EntityModel | undefined;
  readonly ownerColumns: readonly string[];
  readonly targetColumns: readonly string[];
}

export function pivotTableOf(model: EntityModel, { prop }: MappedProperty): PivotTable | undefined {
  if (kindOf(prop) !== 'm:n' || prop.persist === false || !model.em.getPlatform().usesPivotTable()) return undefined;
  const meta = model.em.getMetadata().find<object>(prop.pivotEntity);
  return {
    model: model.database.models.find(each => each.meta === meta),
    ownerColumns: prop.joinColumns,
    targetColumns: prop.inverseJoinColumns,
  };
}
