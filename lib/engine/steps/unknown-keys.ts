import { ignoresKey } from '../../definition/behaviour.js';
import { globalTraits } from '../../definition/traits.js';
import { errors, locate } from '../../errors.js';
import { isThenable } from '../../support/eventually.js';
import { isData } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import { isPivotKey, type Slot } from '../plan/slot.js';

/** Accepts each unknown key as an attribute, ignores it, or throws. */
export function checkKeys(draft: Draft): void {
  const { model } = draft.plan;
  for (const slot of draft.sources.order) {
    const { key } = slot;
    if (slot.role !== 'unknown' || typeof draft.values[slot.index] === 'symbol') continue;
    const choosesModel = key === draft.request.parentLink?.slot.property?.embedding?.discriminator;
    if (choosesModel || model.shape?.accepts(key) || (model.open && isNamedByTrait(draft, key)))
      slot.role = 'attribute';
    else if (!mayPass(draft, slot)) throw refusal(draft, key);
  }
}

function mayPass({ request: { behaviour, form, parentLink } }: Draft, { key, named }: Slot): boolean {
  if (ignoresKey(behaviour, key) || (isPivotKey(key) && parentLink?.slot.relation?.pivot)) return true;
  const { instantiate, hooks } = behaviour;
  // The user's own code may take any key that the definition names.
  const isUsersOwn = typeof instantiate === 'function' || instantiate?.method !== undefined;
  return named && (isUsersOwn || (hooks.beforeInstantiate.length > 0 && !form.makesObject));
}

function refusal(draft: Draft, key: string): unknown {
  const { model, slots, factory } = draft.plan;
  const known = [...slots.values()].filter(each => each.role !== 'unknown').map(each => each.key);
  const fix = isPivotKey(key) ? 'Pivot columns need a many-to-many relation whose `pivotEntity` has them.' : undefined;
  return locate(errors.unknownAttribute(key, model.shape ? model.name : `"${factory.name}"`, known, fix), draft.site());
}

/**
 * Plain data has no list of properties, so a caller may override any key that a trait names, applied or not.
 * A trait that is a function shows its keys only by running. This is the one place that runs an unapplied trait,
 * and only for a key that nothing else knows.
 */
function isNamedByTrait(draft: Draft, key: string): boolean {
  const traits = [...draft.plan.factory.traits.values(), ...globalTraits.entries().map(entry => entry.value)];
  return traits.some(({ attributes }) => {
    try {
      const named: unknown = typeof attributes === 'function' ? attributes(draft.context) : attributes;
      if (isThenable(named)) named.then(undefined, () => undefined);
      return isData(named) && Object.hasOwn(named, key);
    } catch {
      return false; // A trait that needs arguments shows its keys only when it is applied.
    }
  });
}
