import { Literal, OMITTED } from '../../definition/markers.js';
import type { Draft } from '../graph/draft.js';
import type { Slot } from '../plan/slot.js';
import { fillerOf, placeSchemaKeys } from '../values/plain-keys.js';
import { placeSchemaFillers } from './keep-rules.js';
import { checkKeys } from './unknown-keys.js';

/** Points a child back at its owner, fills what nothing set, and refuses unknown keys. */
export function completeSources(draft: Draft): undefined {
  const { plan, request } = draft;
  if (request.parentLink?.slot.relation?.inverse !== undefined)
    pointBack(draft, request.parentLink.parent, request.parentLink.slot);

  if (request.form.fillsGenerated) {
    for (const slot of plan.mapped) {
      if (draft.sources.bySlot[slot.index] === undefined && slot.property?.stubFiller !== undefined)
        draft.ownSources.place(slot, slot.property.stubFiller);
    }
  }
  for (const slot of plan.fillable)
    if (draft.sources.bySlot[slot.index] === undefined) draft.ownSources.place(slot, fillerOf(draft, slot));
  if (plan.factory.schema && draft.saving && plan.behaviour.autofill !== false)
    placeSchemaKeys(draft, plan.factory.schema);
  if (plan.factory.schema) placeSchemaFillers(draft, plan.factory.schema);
  // A `beforeInstantiate` hook may rename keys, so they are checked after it.
  const mayRename = request.form.makesObject && request.behaviour.hooks.beforeInstantiate.length > 0;
  if (draft.sources.hasUnknownKeys && !mayRename) checkKeys(draft);
  return undefined;
}

function pointBack(draft: Draft, owner: Draft, via: Slot): void {
  const back = draft.plan.slots.get(via.relation?.inverse ?? '');
  if (!back?.relation) return;
  if (!back.relation.toMany) {
    draft.ownSources.place(back, new Literal(owner.self));
    draft.values[back.index] = owner.request.form.makesObject ? (owner.object ?? owner) : owner;
  } else if (via.relation?.toMany && !draft.isOverridden(back.key)) draft.ownSources.place(back, OMITTED);
}
