import { SmallUniqueFiller, type UniqueGroup } from '../engine/model/constraints.js';
import { planFor, type Plan } from '../engine/plan/plan.js';
import type { Slot } from '../engine/plan/slot.js';
import { errors } from '../errors.js';
import { state } from '../state.js';
import { isConstant } from '../support/values.js';
import { isParent } from './order.js';
import type { Stock } from './stock.js';
import type { Target } from './targets.js';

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

/** Refuses counts that the relations and unique constraints rule out. */
export function checkCounts(targets: readonly Target[], stock: Stock): void {
  for (const { factory, model, count } of targets) {
    if (count === 0) continue;
    const plan = planFor(state, factory, []);
    const parentsFor = ({ relation }: Slot): number =>
      relation?.required ? stock.mostRowsOf(relation.targets) : Infinity;
    const orphan = plan.mapped.find(slot => parentsFor(slot) === 0);
    if (orphan) {
      const parent = orphan.relation?.targets[0]?.name;
      throw errors.invalidInput(
        `${model.name}.${orphan.key} is required, but there is no ${parent} and the call asks for none.`,
        `Raise the count of ${parent}, or leave it out.`,
      );
    }
    for (const group of model.constraints?.unique ?? []) {
      const parents = group.keys.map(key => plan.slot(key)).filter(isParent);
      // A function in the definition may set the other columns, so their number of values is not known.
      if (plan.remaining.length > 0 && parents.length < group.keys.length) continue;
      const room = parents.reduce((all, slot) => all * parentsFor(slot), roomPerParents(plan, plan.base.bySlot, group));
      const sharing = targets.filter(other => other.model.constraints?.unique.some(({ name }) => name === group.name));
      const isPlain = parents.length === group.keys.length;
      const wanted = isPlain ? sharing.reduce((sum, other) => sum + other.count, 0) : count;
      if (wanted <= room) continue;
      const names = parents.map(slot => slot.relation?.targets[0]?.name).join(' or ');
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
