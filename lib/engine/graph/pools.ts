import { Association } from '../../definition/markers.js';
import { REQUIRED_RELATION } from '../model/computed.js';
import type { ResolvedFactory } from '../plan/resolved-factory.js';
import type { Slot } from '../plan/slot.js';
import type { Draft } from './draft.js';
import { disagreeing, sharedKeysOn } from './shared-keys.js';

/** The objects that an association takes instead of making one: those of `reuse`, or else the latest default. */
export function poolFor(draft: Draft, slot: Slot, factory?: ResolvedFactory): readonly object[] | undefined {
  if (!draft.request.reused && draft.run.env.defaultObjects.length === 0) return undefined;
  if (!draft.given || draft.given.has(slot) || slot.relation?.toMany) return undefined;
  const models = slot.relation?.targets.length === 1 ? slot.relation.targets : factory ? [factory.model] : [];
  const types = models.flatMap(model => model.shape?.target ?? []);
  const fits = (object: object): boolean => types.some(type => object instanceof type);
  const reused = draft.request.reused?.filter(fits);
  if (reused?.length) return reused;

  const found = draft.run.env.defaultObjects.findLast(each =>
    types.length > 0 ? fits(each.object) : each.factory.root === factory?.root,
  );
  if (!found) return undefined;
  // A default is skipped if it disagrees on a shared column, such as when the call gives another tenant.
  const trial = new Map([[slot, found.object]]);
  return sharedKeysOn(draft, slot).some(shared => disagreeing(draft, shared, trial)) ? undefined : [found.object];
}

/** The pool of a relation that is sure to draw from it once it is evaluated. */
export function poolAhead(draft: Draft, slot: Slot): readonly object[] | undefined {
  const source = draft.sources.bySlot[slot.index];
  const associates = source === REQUIRED_RELATION || (source instanceof Association && !source.recipe.count);
  return associates && !draft.request.form.leavesOut(draft, slot) ? poolFor(draft, slot) : undefined;
}
