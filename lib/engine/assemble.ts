import type { Construction } from '../definition/behaviour.js';
import { errors, locate } from '../errors.js';
import { after, inOrder, type Eventually, type Pending } from '../support/eventually.js';
import { isData, isList, isObject, put, show, type Data } from '../support/values.js';
import { attempt, awaited } from './calls.js';
import { readQuietly, type ClassShape } from './class-shape.js';
import { construct } from './construct.js';
import { Draft } from './draft.js';
import { checkKeys } from './layering.js';
import type { Linker, Property } from './model.js';
import { makePivot } from './related.js';
import type { Slot } from './slot.js';
import { ABSENT, isPresent } from './states.js';

/** Objects whose factory has its own `persist` or `remove`. */
export const selfSaving = new WeakMap<object, Draft>();

export function runBeforeInstantiate(draft: Draft): Pending {
  const hooks = draft.order.behaviour.hooks.beforeInstantiate;
  if (hooks.length === 0 || draft.order.form === 'attributes') return undefined;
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
    if (value !== undefined) draft.sources.apply({ [key]: value }, true);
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
  const { form, behaviour } = draft.order;
  const { model } = draft.plan;
  if (form === 'attributes' || (!model.shape && typeof behaviour.instantiate !== 'function'))
    return finishData(draft, collect(draft));
  if (form === 'row' && model.rows) {
    const row = (draft.object = model.rows.make(collect(draft)));
    (draft.run.rows ??= new Map()).set(row, model);
    return register(draft);
  }
  return after(
    attempt(draft, `Making a ${model.name}`, () => instantiate(draft)),
    () => register(draft),
  );
}

/** The attributes that go into the result. With `strays`, also the unknown keys that the definition names. */
function collect(draft: Draft, strays = false): Data {
  const attributes: Data = {};
  const { values, peeked } = draft;
  for (const slot of draft.sources.order) {
    const value = values[slot.index];
    if (slot.role !== 'attribute' && !(strays && slot.role === 'stray' && slot.named)) continue;
    if (isPresent(value) && !(value instanceof Draft) && !peeked?.has(slot)) put(attributes, slot.key, value);
  }
  return attributes;
}

function finishData(draft: Draft, data: Data): undefined {
  draft.object = data;
  if (draft.order.form !== 'attributes') register(draft);
  return undefined;
}

function instantiate(draft: Draft): Eventually<void> {
  const { model } = draft.plan;
  const { instantiate: how } = draft.order.behaviour;
  const attributes = collect(draft, typeof how === 'function' || how?.method !== undefined);
  const unshield = model.shield(attributes);
  const consumed = new Set<string>();
  const made =
    typeof how === 'function' ? how(attributes, draft.context) : callConstructor(draft, how, attributes, consumed);
  const finish = (object: unknown): void => {
    if (!isObject(object)) throw errors.invalidInput(`\`instantiate\` returned ${show(object)}.`, 'Return the object.');
    draft.object = object;
    model.prepare(object);
    if (typeof how !== 'function') assignRest(draft, object, attributes, consumed, how?.force ?? false);
    unshield?.(object);
  };
  return after(awaited(draft, made, '`instantiate`'), finish);
}

function callConstructor(
  draft: Draft,
  how: Construction | undefined,
  attributes: Data,
  consumed: Set<string>,
): unknown {
  const shape = draft.plan.model.shape as ClassShape;
  if (!how && shape.parameters().length === 0) return new shape.target();
  const args = { ...attributes };
  for (const slot of draft.sources.order) {
    const value = draft.values[slot.index];
    if (value instanceof Draft && how?.callsConstructor !== false && shape.takesByName(slot.key)) {
      throw errors.cycle(
        `The constructor of ${shape.target.name} needs "${slot.key}", which cannot exist before it does.`,
        'Make one of the two without the other, or use `instantiate: { constructor: false }`.',
      );
    }
    if (slot.relation?.holdsKey && isObject(args[slot.key]))
      args[slot.key] = slot.relation.targets[0]?.keyOf(value as object);
  }
  return construct(shape, how, args, () => draft.attributes(), consumed);
}

function assignRest(
  draft: Draft,
  object: object,
  attributes: Data,
  consumed: ReadonlySet<string>,
  force: Construction['force'],
): void {
  const { model } = draft.plan;
  for (const slot of draft.sources.order) {
    const { key } = slot;
    const value = attributes[key];
    if (slot.role !== 'attribute' || !Object.hasOwn(attributes, key) || (slot.relation && isObject(value))) continue;
    // A subclass's field initializers run after a base constructor, and wipe what it assigned.
    if (consumed.has(key) && !(Object.hasOwn(object, key) && readQuietly(object, key) === undefined)) continue;
    if (draft.isFilled(slot) && (readQuietly(object, key) ?? null) !== null && !slot.structured) continue;
    model.assign(object, key, value, typeof force === 'boolean' ? force : force.includes(key));
  }
}

/** Links the new object to what exists already, and to what was waiting for it. */
function register(draft: Draft): undefined {
  const { model } = draft.plan;
  draft.run.drafts.push(draft);
  const { persist, remove } = draft.order.behaviour;
  if (persist ?? remove) selfSaving.set(draft.object as object, draft);
  if (!model.shape) return undefined;
  for (const slot of draft.sources.order) if (!slot.late) link(slot, draft);
  if (draft.waiting) for (const next of draft.waiting) next();
  if (draft.order.form !== 'row') model.complete(draft.object as object, draft.order.form === 'stub');
  return undefined;
}

export function link(slot: Slot, draft: Draft): void {
  const value = draft.values[slot.index];
  if (!slot.relation || !isObject(value)) return;
  const { model } = draft.plan;
  const linker: Linker = draft.order.form === 'row' && model.rows ? model.rows : model;
  const attach = (target: object): void =>
    linker.link(draft.object as object, slot.property as Property, target, draft, slot.relation?.pivot !== undefined);
  if (value instanceof Draft) {
    if (value.object && value.order.form !== 'attributes') attach(value.object);
    else (value.waiting ??= []).push(() => attach(value.object as object));
  } else if (slot.relation.toMany && isList(value)) value.forEach(item => attach(item as object));
  else attach(value);
}

export function makePivots(slot: Slot, draft: Draft): Pending {
  const value = draft.values[slot.index];
  if (!slot.relation?.pivot || !isList(value)) return undefined;
  return inOrder([...new Set(value)], undefined, target => makePivot(draft, slot, target));
}
