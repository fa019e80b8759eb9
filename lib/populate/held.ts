/** The columns of a parent, besides its key, that its children depend on. They are kept in memory with the key. */
import type { EntityProperty } from '../orm/base/core.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { primaryOf, foreignKeysOf, type MappedProperty } from '../orm/mapping/properties.js';
import { state } from '../state.js';
import type { Data } from '../support/values.js';
import type { ForeignKey } from './chooser.js';
import { keyOf, partOf, type ModelOf } from './keys.js';
import { holdersOf, referencesOf } from './plain-keys.js';
import type { KnownRow } from './stock.js';
import { cached } from '../orm/base/cached.js';
import { stampsOf } from './variation.js';

/** The time of creation, the tenant, and the columns that a foreign key refers to in place of the primary key. */
export const heldBy = cached((model: EntityModel) => {
  const referred = model.database.models
    .flatMap(foreignKeysOf)
    .filter(({ relation }) => relation?.targets.some(target => model.is(target)))
    .flatMap(({ prop }) => prop.referencedColumnNames ?? []);
  const isReferred = ({ prop, primary }: MappedProperty): boolean =>
    !primary && referred.some(column => stores(prop, column));
  const tenants = state.catalog?.models.flatMap(referencesOf).filter(({ isTenant }) => isTenant);
  const shared = tenants?.map(({ role }) => holdersOf(model).get(role)?.property);
  return [...model.properties.values()].filter(
    each => each === stampsOf(model)[0] || isReferred(each) || shared?.includes(each),
  );
});

export function heldValues(model: EntityModel, object: object, modelOf: ModelOf): Data | undefined {
  let values: Data | undefined;
  for (const { name } of heldBy(model)) (values ??= {})[name] = keyOf((object as Data)[name], modelOf) ?? undefined;
  return values;
}

/** Which columns of a relation hold its target's primary key, and which hold other columns of the target. */
export function columnsOf({ prop, name, relation }: MappedProperty): Pick<ForeignKey, 'columns' | 'copied'> {
  const { polymorphic, targetKey, fieldNames = [], referencedColumnNames: referred = [] } = prop;
  // With `targetKey`, the foreign key holds another property of its target than the primary key.
  if (polymorphic || targetKey) return { columns: [] };
  if (!relation) return { columns: fieldNames };
  const target = relation.targets[0] as EntityModel;
  const primary = primaryOf(target).flatMap(each => each.prop.fieldNames);
  const copied = new Map<string, (row: KnownRow) => unknown>();
  for (const [i, column] of referred.entries()) {
    const holder = primary.includes(column) ? undefined : heldBy(target).find(each => stores(each.prop, column));
    if (holder)
      copied.set(fieldNames[i] ?? '', row => partOf(row.held?.[holder.name], holder.prop.fieldNames.indexOf(column)));
  }
  if (copied.size === 0) return { columns: fieldNames };
  return { columns: primary.map(column => fieldNames[referred.indexOf(column)] ?? `${name}.${column}`), copied };
}

function stores(prop: EntityProperty, column: string): boolean {
  return prop.persist !== false && prop.fieldNames?.includes(column);
}
