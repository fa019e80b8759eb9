import { Association } from '../definition/markers.js';
import { SmallUniqueFiller, type UniqueGroup } from '../engine/model/constraints.js';
import { planFor, type Plan } from '../engine/plan/plan.js';
import type { Slot } from '../engine/plan/slot.js';
import { errors } from '../errors.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { publicName, missesKey, type MappedProperty } from '../orm/mapping/properties.js';
import { uniqueGroupsOf } from '../values/autofill/constraints.js';
import { state } from '../state.js';
import { isConstant } from '../support/values.js';
import { isGuessed, isParent, isRequired, targetsOf } from './order.js';
import type { Stock } from './stock.js';

/** How many rows may have the same parents in a unique group, going by its other columns. */
export function roomPerParents(plan: Plan, sources: readonly unknown[], group: UniqueGroup): number {
  const sizeOf = ({ index, property }: Slot): number => {
    const source = sources[index] ?? property?.filler;
    if (source instanceof SmallUniqueFiller) return source.size;
    const value = source ?? property?.defaultValue ?? null;
    return value !== null && isConstant(value) ? 1 : Infinity;
  };
  const columns = group.keys.map(key => plan.slot(key)).filter(slot => !isParent(slot));
  return columns.reduce((room, slot) => room * sizeOf(slot), 1);
}

/** The unique constraints that parents may be part of, with those on plain references. */
export function uniqueGroupsFor(plan: Plan): UniqueGroup[] {
  const { meta, constraints } = plan.model as EntityModel;
  const groups = new Map(constraints?.unique.map(group => [group.name, group]));
  for (const props of uniqueGroupsOf(meta)) {
    const keys = props.map(publicName);
    const name = `${meta.root.className}.${keys.join('+')}`;
    const slots = keys.map(key => plan.mapped.find(slot => slot.key === key));
    if (slots.some(slot => slot?.reference) && slots.every(slot => slot && !slot.twinOf))
      groups.set(name, { name, keys });
  }
  return [...groups.values()];
}

/** Refuses counts that the relations and unique constraints rule out. A guessed reference gives way instead. */
export function checkCounts(stock: Stock): void {
  const { targets, dropped } = stock;
  for (const { factory, model, count } of targets) {
    if (count === 0) continue;
    const plan = planFor(state, factory, []);
    refuseMissedKeys(plan);
    // A definition may give a plain reference any value.
    const mayBeGiven = (slot: Slot): boolean =>
      !slot.relation && (plan.remaining.length > 0 || plan.base.bySlot[slot.index] !== undefined);
    const parentsFor = (slot: Slot): number =>
      isRequired(slot) && !mayBeGiven(slot) && !dropped.has(slot.property)
        ? stock.mostRowsOf(targetsOf(slot))
        : Infinity;
    for (const slot of plan.mapped) if (isGuessed(slot) && parentsFor(slot) === 0) dropped.add(slot.property);
    const orphan = plan.mapped.find(slot => parentsFor(slot) === 0);
    if (orphan) {
      const parent = targetsOf(orphan)[0]?.name;
      throw errors.invalidInput(
        `${model.name}.${orphan.key} is required, but there is no ${parent} and the call asks for none.`,
        `Raise the count of ${parent}, or leave it out.`,
      );
    }
    for (const group of uniqueGroupsFor(plan)) {
      const parents = group.keys.map(key => plan.slot(key)).filter(isParent);
      // A function in the definition may set the other columns, so their number of values is not known.
      if (plan.remaining.length > 0 && parents.length < group.keys.length) continue;
      const room = parents.reduce((all, slot) => all * parentsFor(slot), roomPerParents(plan, plan.base.bySlot, group));
      const sharing = targets.filter(other =>
        uniqueGroupsFor(planFor(state, other.factory, [])).some(({ name }) => name === group.name),
      );
      const isPlain = parents.length === group.keys.length;
      const wanted = isPlain ? sharing.reduce((sum, other) => sum + other.count, 0) : count;
      if (wanted <= room) continue;
      const guesses = parents.filter(isGuessed);
      const guess = guesses.find(slot => !slot.reference?.isTenant) ?? guesses[0];
      if (guess) {
        dropped.add(guess.property);
        continue;
      }
      const names = parents.map(slot => targetsOf(slot)[0]?.name).join(' or ');
      const rivals = isPlain ? sharing.filter(other => other.count > 0).map(other => other.model.name) : [];
      const lower =
        rivals.length > 1
          ? `Give ${rivals.join(' and ')} counts that add up to at most ${room}`
          : `Give ${model.name} a count of at most ${room}`;
      throw errors.uniqueExhausted(
        `${group.name} must be unique, which leaves room for ${room} rows, but the call asks for ${wanted}.`,
        `${lower}${names && `, or raise that of ${names}`}.`,
      );
    }
  }
}

/** Refuses a required relation that MikroORM cannot write, unless the definition may give its value. */
function refuseMissedKeys(plan: Plan): void {
  for (const slot of plan.mapped.filter(each => each.relation?.required)) {
    const { prop } = slot.property as MappedProperty;
    const source = plan.base.bySlot[slot.index];
    if (plan.remaining.length > 0 || !(source === undefined || source instanceof Association) || !missesKey(prop))
      continue;
    throw errors.invalidInput(
      `${plan.model.name}.${slot.key} refers to ${prop.referencedColumnNames.join(' and ')}, but MikroORM would write the primary key of ${targetsOf(slot)[0]?.name} there.`,
      'Map it with `targetKey` (MikroORM 7), or give it `persist: false` and map its column as a plain property.',
    );
  }
}
