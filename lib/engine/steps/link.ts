import { errors, locate } from '../../errors.js';
import { after, inOrder, type Pending } from '../../support/eventually.js';
import { isData, isList, isObject, show } from '../../support/values.js';
import { attempt } from '../values/user-code.js';
import { collect } from './collect.js';
import { Draft } from '../graph/draft.js';
import { instantiate } from './instantiate.js';
import { checkKeys } from './apply-layers.js';
import type { Linker, Property } from '../model/model.js';
import { makePivot } from '../values/associated.js';
import type { Slot } from '../plan/slot.js';
import { ABSENT } from '../graph/states.js';

/** Objects whose factory has its own `persist` or `remove`. */
export const selfSaving = new WeakMap<object, Draft>();

export function runBeforeInstantiate(draft: Draft): Pending {
  const hooks = draft.request.behaviour.hooks.beforeInstantiate;
  if (hooks.length === 0 || draft.request.form === 'attributes') return undefined;
  const pending = inOrder(hooks, undefined, hook => {
    const before = draft.attributes();
    const keys = Object.keys(before);
    return after(
      attempt(draft, 'The `beforeInstantiate` hook', () => hook(before, draft.context)),
      returned => adopt(draft, keys, returned),
    );
  });
  return after(pending, () => checkKeys(draft)) as Pending;
}

function adopt(draft: Draft, keys: readonly string[], attributes: unknown): void {
  if (!isData(attributes)) {
    throw locate(
      errors.invalidInput(`The \`beforeInstantiate\` hook returned ${show(attributes, 0)}.`, 'Return the attributes.'),
      draft.site(),
    );
  }
  for (const key of new Set([...keys, ...Object.keys(attributes)])) {
    const slot = draft.plan.slot(key);
    const value = attributes[key];
    if (value === draft.values[slot.index] || (value === undefined && slot.role === 'input')) continue;
    if (value !== undefined) draft.ownSources.apply({ [key]: value }, true);
    const { property } = slot;
    const related =
      property?.relation &&
      !property.relation.toMany &&
      !property.relation.holdsKey &&
      value !== undefined &&
      value !== null &&
      !draft.run.isRow(value);
    draft.values[slot.index] =
      value === undefined ? ABSENT : related ? draft.plan.model.target(property, value, draft) : value;
  }
}

/** Makes the object from the attributes evaluated so far. */
export function assemble(draft: Draft): Pending {
  const { form, behaviour } = draft.request;
  const { model } = draft.plan;
  if (form === 'attributes' || (!model.shape && typeof behaviour.instantiate !== 'function')) {
    draft.object = collect(draft);
    return form === 'attributes' ? undefined : register(draft);
  }
  if (form === 'row' && model.rows) {
    const row = (draft.object = model.rows.make(collect(draft)));
    (draft.run.rows ??= new Map()).set(row, model);
    return register(draft);
  }
  return assembleInstance(draft);
}

function assembleInstance(draft: Draft): Pending {
  const pending = attempt(draft, `Making a ${draft.plan.model.name}`, instantiate);
  return pending instanceof Promise ? pending.then(() => register(draft)) : register(draft);
}

/** Links the new object to what exists already, and to what was waiting for it. */
function register(draft: Draft): undefined {
  const { model } = draft.plan;
  if (!draft.run.mode.valueOnly) draft.run.drafts.push(draft);
  const { persist, remove } = draft.request.behaviour;
  if (persist ?? remove) selfSaving.set(draft.object as object, draft);
  if (!model.shape) return undefined;
  for (const slot of draft.sources.order) if (!slot.late) link(slot, draft);
  if (draft.waiting) for (const next of draft.waiting) next();
  if (draft.request.form !== 'row') model.complete(draft.object as object, draft.request.form === 'stub');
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
  if (target.object && target.request.form !== 'attributes') attach(slot, draft, target.object);
  else (target.waiting ??= []).push(() => attach(slot, draft, target.object as object));
}

function attach(slot: Slot, draft: Draft, target: object): void {
  const { model } = draft.plan;
  const linker: Linker = draft.request.form === 'row' && model.rows ? model.rows : model;
  linker.link(draft.object as object, slot.property as Property, target, draft, slot.relation?.pivot !== undefined);
}

export function makePivots(slot: Slot, draft: Draft): Pending {
  const value = draft.values[slot.index];
  if (!slot.relation?.pivot || !isList(value)) return undefined;
  return inOrder([...new Set(value)], undefined, target => makePivot(draft, slot, target));
}
