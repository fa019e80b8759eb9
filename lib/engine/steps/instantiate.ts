import type { Construction } from '../../definition/behaviour.js';
import { errors } from '../../errors.js';
import { after, inOrder, type Pending } from '../../support/eventually.js';
import { isObject, show, isData, type Data } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import type { ClassShape } from '../model/class-shape.js';
import type { Unshield } from '../model/model.js';
import type { Slot } from '../plan/slot.js';
import { settle } from '../values/slot-value.js';
import { awaited, runUserCode } from '../values/user-code.js';
import { callConstructor } from './call-constructor.js';
import { collect } from './collect.js';
import { readQuietly } from '../model/trials.js';
import { ABSENT } from '../graph/states.js';
import { checkKeys } from './unknown-keys.js';

/** The keys that a constructor took. */
type Consumed = Set<string> | undefined;

/** Lets the `beforeInstantiate` hooks replace the attributes, and then checks their keys. */
export function runBeforeInstantiate(draft: Draft): Pending {
  const { behaviour, form } = draft.request;
  return behaviour.hooks.beforeInstantiate.length > 0 && form.makesObject ? runAndCheck(draft) : undefined;
}

function runAndCheck(draft: Draft): Pending {
  const pending = inOrder(draft.request.behaviour.hooks.beforeInstantiate, undefined, hook => {
    const before = draft.attributes();
    const keys = Object.keys(before);
    return after(
      runUserCode(draft, 'The `beforeInstantiate` hook', f => hook(before, f), draft.context),
      returned => adopt(draft, keys, returned),
    );
  });
  return after(pending, () => checkKeys(draft)) as Pending;
}

function adopt(draft: Draft, keys: readonly string[], attributes: unknown): void {
  if (!isData(attributes)) {
    throw draft.invalid(`The \`beforeInstantiate\` hook returned ${show(attributes, 0)}.`, 'Return the attributes.');
  }
  for (const key of new Set([...keys, ...Object.keys(attributes)])) {
    const slot = draft.plan.slot(key);
    const value = attributes[key];
    if (value === draft.values[slot.index] || (value === undefined && slot.role === 'input')) continue;
    if (value !== undefined) draft.ownSources.apply({ [key]: value }, true);
    const { property } = slot;
    const holdsEntity = property?.relation && !property.relation.toMany && !property.relation.holdsKey;
    const related = holdsEntity && (value ?? null) !== null && !draft.run.isRow(value);
    draft.values[slot.index] =
      value === undefined ? ABSENT : related ? draft.plan.model.target(property, value, draft) : value;
  }
}

/** Makes a draft's instance, and assigns the attributes that making it did not use. */
export function instantiate(draft: Draft): Pending {
  const { instantiate: how } = draft.request.behaviour;
  const { model } = draft.plan;
  const attributes = collect(draft, typeof how === 'function' || how?.method !== undefined);
  if (draft.request.form.isRow) model.rows?.withEntities(attributes, draft.run);
  const unshield = model.shield(attributes);
  const shape = model.shape as ClassShape;
  let consumed: Consumed;
  let made: unknown;
  if (typeof how === 'function') made = how(attributes, draft.context);
  else if (!how && shape.parameters().length === 0) made = new shape.target();
  else made = callConstructor(draft, attributes, (consumed = new Set()));
  const object = awaited(draft, made, '`instantiate`');
  if (object instanceof Promise) return object.then(finish.bind(undefined, draft, attributes, consumed, unshield));
  return finish(draft, attributes, consumed, unshield, object);
}

function finish(draft: Draft, attributes: Data, consumed: Consumed, unshield: Unshield, object: unknown): Pending {
  if (!isObject(object)) throw errors.invalidInput(`\`instantiate\` returned ${show(object)}.`, 'Return the object.');
  const { instantiate: how } = draft.request.behaviour;
  const { model, derived } = draft.plan;
  draft.object = object;
  model.prepare(object);
  if (typeof how !== 'function') assignRest(draft, attributes, consumed, how?.force ?? false);
  unshield?.(object);
  if (derived.length === 0 || typeof how === 'function') return undefined;
  if (!draft.request.form.isRow) for (const slot of derived) adoptRelation(draft, slot, object);
  return draft.plan.behaviour.autofill === false ? undefined : inOrder(derived, draft, fillUnderived);
}

function assignRest(draft: Draft, attributes: Data, consumed: Consumed, force: Construction['force']): void {
  const { model } = draft.plan;
  const object = draft.object as object;
  for (const slot of draft.sources.order) {
    const { key } = slot;
    const value = attributes[key];
    if (slot.role !== 'attribute' || (slot.relation && isObject(value)) || !Object.hasOwn(attributes, key)) continue;
    if (consumed?.has(key) && !isLost(draft, slot, object, value)) continue;
    const yields = draft.isFilled(slot) && !slot.structured && !slot.property?.replacesInitial;
    if (yields && (readQuietly(object, key) ?? null) !== null) continue;
    model.assign(object, key, value, typeof force === 'boolean' ? force : force.includes(key));
  }
}

/** Whether the constructor took a value and then dropped or overwrote it. */
function isLost(draft: Draft, slot: Slot, object: object, value: unknown): boolean {
  const kept = readQuietly(object, slot.key);
  if (kept === value) return false;
  const isField = Object.hasOwn(object, slot.key);
  // A subclass's field initializers run after a base constructor, and wipe what it assigned.
  if (isField && kept === undefined) return true;
  const how = draft.request.behaviour.instantiate as Construction | undefined;
  if (how?.method !== undefined || (!isField && !slot.property)) return false;
  return (draft.plan.model.shape as ClassShape).ignores(slot.key);
}

/** A relation that the constructor set is linked like any other, so that a saved parent is not changed by `build`. */
function adoptRelation(draft: Draft, slot: Slot, object: object): void {
  const { model } = draft.plan;
  const value = readQuietly(object, slot.key);
  if (!slot.property || !slot.relation || !isObject(value) || draft.sources.bySlot[slot.index] !== undefined) return;
  const target = model.target(slot.property, value, draft);
  model.shield({ [slot.key]: target })?.(object);
  draft.ownSources.place(slot, target);
  draft.values[slot.index] = target;
}

/** Fills a required property that the constructor might have set, and did not. */
function fillUnderived(slot: Slot, draft: Draft): unknown {
  const { lateFiller, keyHook } = slot.property ?? {};
  const object = draft.object as object;
  const isLeftToHook = !draft.request.form.isRow && (keyHook === 'onInit' || (keyHook !== undefined && draft.saving));
  if (lateFiller === undefined || isLeftToHook) return;
  if (draft.sources.bySlot[slot.index] !== undefined || (readQuietly(object, slot.key) ?? null) !== null) return;
  draft.ownSources.place(slot, lateFiller);
  if (slot.late) return;
  return after(settle(slot, draft), () => {
    if (!slot.relation) draft.plan.model.assign(object, slot.key, draft.values[slot.index], false);
  });
}
