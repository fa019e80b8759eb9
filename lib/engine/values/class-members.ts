import { Literal } from '../../definition/markers.js';
import { errors } from '../../errors.js';
import { findDescriptor, type Data } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import type { ClassShape } from '../model/class-shape.js';
import { construct } from '../model/construct.js';

/** The class's getter result, method or initial value for a key that no attribute sets. */
export function readMember(draft: Draft, key: string): unknown {
  const { model, slots } = draft.plan;
  const { shape } = model;
  if (!shape) return undefined;
  const member = findDescriptor(shape.target.prototype as object, key);
  // The ORM puts accessors of its own on the prototype for the properties that it stores.
  if (member?.get && !(member.set && model.properties.has(key))) return runGetter(draft, shape, key, member.get);
  if (typeof member?.value === 'function') return member.value;

  const accessor = key.startsWith('_') ? slots.get(key.slice(1)) : undefined;
  if (accessor && draft.sources.bySlot[accessor.index] !== undefined) return draft.read(accessor);
  return readInitializer(draft, shape, key);
}

/** Runs a property's `onCreate` ahead of the flush, which keeps the value. */
export function readOnCreate(draft: Draft, key: string): unknown {
  const { model } = draft.plan;
  const value = model.valueOnCreate?.(draft.object ?? draft.self, key, draft.em);
  if (value === undefined) return undefined;
  if (draft.object) model.assign(draft.object, key, value, false);
  else keep(draft, key, value);
  return value;
}

function runGetter(draft: Draft, shape: ClassShape, key: string, getter: () => unknown): unknown {
  // Only a real instance has private fields.
  const isPrivate = /^[^{]*\{\s*return this\.#[\w$]+;?\s*\}$/.test(String(getter));
  return isPrivate ? readInitializer(draft, shape, key) : getter.call(draft.self);
}

function readInitializer(draft: Draft, shape: ClassShape, key: string): unknown {
  const { form } = draft.request;
  if (draft.object && form.makesObject) return Reflect.get(draft.object, key);
  const derived = shape.derives(key);
  if (!derived && (shape.takes(key) || !shape.initializes(key))) return shape.initial(key);
  if (draft.plan.model.properties.get(key)?.relation) throw notYet(draft, key);

  const value = derived ? derive(draft, shape, key) : shape.initial(key, key, true);
  const isField = typeof value !== 'function' && !findDescriptor(shape.target.prototype as object, key)?.get;
  if (isField && value !== undefined && (form.makesObject || !Object.is(value, shape.initial(key))))
    keep(draft, key, value);
  return value;
}

/** Stores a value that a closure read, since an initializer or `onCreate` may give a different one next time. */
function keep(draft: Draft, key: string, value: unknown): void {
  const slot = draft.plan.slot(key);
  if (slot.role === 'unknown') slot.role = 'attribute';
  draft.ownSources.place(slot, new Literal(value));
  draft.values[slot.index] = value;
}

/** Reads a field from a throwaway instance. Refuses if the constructor takes a relation, which it could attach to. */
function derive(draft: Draft, shape: ClassShape, key: string): unknown {
  const args: Data = {};
  const taken = draft.sources.order.filter(slot => shape.takes(slot.key));
  if (draft.request.behaviour.instantiate || taken.some(slot => slot.relation)) throw notYet(draft, key);
  for (const slot of taken) args[slot.key] = draft.read(slot);
  return (construct(shape, undefined, args, () => args, new Set()) as Data)[key];
}

function notYet(draft: Draft, key: string): Error {
  return errors.cycle(
    `${draft.plan.model.name}.${key} was read, but the constructor sets it, and that runs after the closures.`,
    `Read what it is made from, give "${key}" a value, or use an \`afterBuild\` hook.`,
  );
}
