import { SmallUniqueFiller, type Constraints, type UniqueGroup } from '../../engine/model/constraints.js';
import { uniqueGroupsOf } from '../../values/autofill/constraints.js';
import { sharedKeysOf } from '../../values/autofill/shared-keys.js';
import type { EntityProperty } from '../base/core.js';
import { publicName, type MappedProperty } from './properties.js';
import type { EntityModel } from './entity-model.js';

/** An entity's unique constraints and shared key columns, as the engine needs them. Nothing if it has none. */
export function constraintsOf({ meta, properties }: EntityModel): Constraints | undefined {
  const all = [...properties.values()];
  // A plain property that maps a relation's column gets its value from the relation.
  const standingFor = (prop: EntityProperty): MappedProperty | undefined =>
    all.find(({ relation }) => relation?.twin === publicName(prop)) ?? properties.get(publicName(prop));

  const unique = new Map<string, UniqueGroup>();
  for (const group of uniqueGroupsOf(meta)) {
    const members = group.flatMap(prop => standingFor(prop) ?? []);
    const keys = members.map(({ name }) => name);
    const name = `${meta.root.className}.${keys.join('+')}`;
    if (members.some(isChosen)) unique.set(name, { name, keys });
  }
  const props = all.map(({ prop }) => prop);
  const shared = sharedKeysOf(props, publicName);
  return unique.size + shared.length > 0 ? { unique: [...unique.values()], shared } : undefined;
}

/** Whether the property's value may come from a small set: the values of a small column, or the entities of a pool. */
function isChosen({ filler, lateFiller, relation }: MappedProperty): boolean {
  return (
    (filler ?? lateFiller) instanceof SmallUniqueFiller ||
    (relation !== undefined && relation.owning && !relation.toMany)
  );
}
