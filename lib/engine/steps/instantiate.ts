import type { Construction } from '../../definition/behaviour.js';
import { errors } from '../../errors.js';
import { after, inOrder, type Pending } from '../../support/eventually.js';
import { isObject, show, type Data } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import type { ClassShape } from '../model/class-shape.js';
import type { Slot } from '../plan/slot.js';
import { settle } from '../values/slot-value.js';
import { awaited } from '../values/user-code.js';
import { callConstructor } from './call-constructor.js';
import { collect } from './collect.js';
import { readQuietly } from '../model/trials.js';

/** The state of one call of `instantiate`. */
interface Making {
  readonly draft: Draft;
  readonly attributes: Data;
  readonly unshield: ((object: object) => void) | undefined;
  /** The keys that a constructor took. */
  consumed: Set<string> | undefined;
}

/** Makes a draft's instance, and assigns the attributes that making it did not use. */
export function instantiate(draft: Draft): Pending {
  const { instantiate: how } = draft.request.behaviour;
  const attributes = collect(draft, typeof how === 'function' || how?.method !== undefined);
  if (draft.request.form.isRow) draft.plan.model.rows?.withEntities(attributes, draft.run);
  const making: Making = { draft, attributes, unshield: draft.plan.model.shield(attributes), consumed: undefined };
  const made = typeof how === 'function' ? how(attributes, draft.context) : newInstance(making, how);
  const object = awaited(draft, made, '`instantiate`');
  return object instanceof Promise ? object.then(finish.bind(undefined, making)) : finish(making, object);
}

function finish(making: Making, object: unknown): Pending {
  if (!isObject(object)) throw errors.invalidInput(`\`instantiate\` returned ${show(object)}.`, 'Return the object.');
  const { draft } = making;
  const { instantiate: how } = draft.request.behaviour;
  const { model, derived } = draft.plan;
  draft.object = object;
  model.prepare(object);
  if (typeof how !== 'function') assignRest(making, object, how?.force ?? false);
  making.unshield?.(object);
  if (derived.length === 0 || typeof how === 'function') return undefined;
  if (!draft.request.form.isRow) for (const slot of derived) adoptRelation(draft, slot, object);
  return fillUnderived(draft, object, (slot, value) => {
    if (!slot.relation) model.assign(object, slot.key, value, false);
  });
}

function newInstance(making: Making, how: Construction | undefined): unknown {
  const shape = making.draft.plan.model.shape as ClassShape;
  if (!how && shape.parameters().length === 0) return new shape.target();
  return callConstructor(making.draft, making.attributes, how, (making.consumed = new Set()));
}

function assignRest({ draft, attributes, consumed }: Making, object: object, force: Construction['force']): void {
  const { model } = draft.plan;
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
  return (isField && kept === undefined) || ((isField || slot.property !== undefined) && isIgnored(draft, slot.key));
}

function isIgnored({ plan, request }: Draft, key: string): boolean {
  const how = request.behaviour.instantiate as Construction | undefined;
  return how?.method === undefined && (plan.model.shape as ClassShape).ignores(key);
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

/** Whether a hook of the entity is going to give the slot its value. */
function isLeftToHook({ request, saving }: Draft, { property }: Slot): boolean {
  return !request.form.isRow && (property?.keyHook === 'onInit' || (property?.keyHook !== undefined && saving));
}

/** Fills the required properties that the constructor might have set, and did not. */
function fillUnderived(draft: Draft, object: object, assign: (slot: Slot, value: unknown) => unknown): Pending {
  if (draft.plan.behaviour.autofill === false) return undefined;
  return inOrder(draft.plan.derived, undefined, slot => {
    const filler = slot.property?.lateFiller;
    if (filler === undefined || isLeftToHook(draft, slot)) return;
    if (draft.sources.bySlot[slot.index] !== undefined || (readQuietly(object, slot.key) ?? null) !== null) return;
    draft.ownSources.place(slot, filler);
    return slot.late ? undefined : after(settle(slot, draft), () => assign(slot, draft.values[slot.index]));
  });
}
