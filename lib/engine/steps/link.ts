import { isList, isObject } from '../../support/values.js';
import { Draft } from '../graph/draft.js';
import { isPresent } from '../graph/states.js';
import type { Property } from '../model/model.js';
import type { Slot } from '../plan/slot.js';

/** Records a new object in its run, links its relations, and runs the callbacks that waited for it. */
export function register(draft: Draft): undefined {
  const { run, request } = draft;
  const { model } = draft.plan;
  if (!run.mode.valueOnly) run.drafts.push(draft);
  if (request.parentLink?.slot.relation?.pivot)
    (request.parentLink.parent.pivotTargets ??= new Map()).set(draft.object, draft);
  if (request.behaviour.persist ?? request.behaviour.remove) run.env.selfSaving.set(draft.object as object, draft);
  if (model.shape) for (const slot of draft.sources.order) if (!slot.late) link(slot, draft);
  if (draft.waiting) for (const next of draft.waiting) next();
  if (model.shape && !request.form.isRow) model.complete(draft.object as object, request.form.fillsGenerated);
  return undefined;
}

export function link(slot: Slot, draft: Draft): void {
  const value = draft.values[slot.index];
  if (!slot.relation || !isObject(value)) return;
  if (value instanceof Draft) linkToDraft(slot, draft, value);
  else if (slot.relation.toMany && isList(value)) for (const item of value) attach(slot, draft, item as object);
  else attach(slot, draft, value);
}

function linkToDraft(slot: Slot, draft: Draft, target: Draft): void {
  if (target.object && target.request.form.makesObject) attach(slot, draft, target.object);
  else (target.waiting ??= []).push(() => attach(slot, draft, target.object as object));
}

function attach(slot: Slot, draft: Draft, target: object): void {
  if (slot.relation?.twin && !draft.saving) dropStaleKey(draft, slot.relation.twin, target);
  const { model } = draft.plan;
  const linker = (draft.request.form.isRow && model.rows) || model;
  linker.link(draft.object as object, slot.property as Property, target, draft, slot.relation?.pivot !== undefined);
}

/** Clears a foreign key property that a lower layer set, if the relation's target has no primary key yet. */
function dropStaleKey(draft: Draft, twin: string, target: object): void {
  const { plan, run, values } = draft;
  if (!isPresent(values[plan.slot(twin).index]) || (run.modelOf(target)?.keyOf(target) ?? null) !== null) return;
  plan.model.assign(draft.object as object, twin, undefined, true);
}
