import { Association, Literal, Marker, Memoized, OMITTED, Optional } from '../../definition/markers.js';
import { Counter, NamedSequence, nextInSequence, Sequence } from '../../definition/sequences.js';
import { countersOf } from '../../definition/traits.js';
import { after, mapInOrder, type Eventually } from '../../support/eventually.js';
import { isConstant, isData, isDate, isList, isObject, mapValues, remember } from '../../support/values.js';
import { leaveOut, resolveStructure } from './relation-value.js';
import { callReplacing, keepReplaced } from './replaced.js';
import { awaited, callClosure, finishCall } from './user-code.js';
import { Computed } from '../model/computed.js';
import { REQUIRED_KEY } from '../model/references.js';
import { resolveRequiredKey } from './plain-keys.js';
import { DraftFillContext } from '../graph/fill-context.js';
import { Draft } from '../graph/draft.js';
import { readerBehind } from '../plan/self.js';
import type { Slot } from '../plan/slot.js';
import { Layered, Stacked } from '../plan/sources.js';

/**
 * Turns an attribute value into its final value. `below` is a lower layer's value, which this one may refine.
 * A `fresh` value was made for this object alone, so it need not be copied.
 */
export function resolve(
  draft: Draft,
  slot: Slot,
  source: unknown,
  below?: unknown,
  fresh = false,
): Eventually<unknown> {
  if (slot.relation && draft.request.form.leavesOut(draft, slot)) return leaveOut(draft, slot, source, below);
  if (typeof source === 'function') return resolveResult(draft, slot, callClosure(draft, source), below);
  if (!isObject(source)) return slot.structured ? resolveStructure(draft, slot, source, below) : source;
  if (source instanceof Marker) return resolveMarker(draft, slot, source, below);
  if (source instanceof Promise) return resolveResult(draft, slot, awaited(draft, source, 'The value'), below);

  const unfinished = readerBehind(source);
  if (unfinished instanceof Draft) return unfinished.object ?? unfinished;
  if (slot.structured || below !== undefined) return resolveStructure(draft, slot, source, below);
  if (containsMarker(source)) return expand(draft, slot.inner, source);
  return (fresh && !isDate(source)) || isCallersOwn(draft, slot, source)
    ? source
    : copy(source, draft.run.env.savedObjects);
}

function resolveResult(draft: Draft, slot: Slot, result: unknown, below: unknown): Eventually<unknown> {
  if (isConstant(result) && !slot.structured) return result;
  return result instanceof Promise
    ? resolveLater(draft, slot, result, below)
    : resolve(draft, slot, result, below, true);
}

function resolveLater(draft: Draft, slot: Slot, result: Promise<unknown>, below: unknown): Promise<unknown> {
  return result.then(value => resolve(draft, slot, value, below, true));
}

function resolveMarker(draft: Draft, slot: Slot, marker: Marker, below: unknown): Eventually<unknown> {
  if (marker instanceof Sequence)
    return resolveResult(draft, slot, awaited(draft, draw(draft, slot, marker), 'The sequence'), below);
  if (marker instanceof Association) return resolveStructure(draft, slot, marker, undefined);
  if (marker instanceof Computed)
    return resolveResult(draft, slot, finishCall(draft, marker.compute(new DraftFillContext(draft))), below);
  if (marker instanceof Stacked) return resolveLayers(draft, slot, marker);
  if (marker instanceof NamedSequence)
    return resolveResult(draft, slot, awaited(draft, nextInSequence(marker.name), 'The sequence'), below);
  if (marker instanceof Literal) return slot.relation ? resolve(draft, slot, marker.value) : marker.value;
  if (marker instanceof Optional) return isChosen(draft) ? resolve(draft, slot, marker.value, below) : null;
  if (marker instanceof Memoized) return recall(draft, slot, marker);
  if (marker === REQUIRED_KEY) return resolveRequiredKey(draft, slot);
  return marker === OMITTED ? undefined : resolveStructure(draft, slot, marker, below);
}

function resolveLayers(draft: Draft, slot: Slot, layers: Stacked): Eventually<unknown> {
  if (typeof layers.top !== 'function') return resolve(draft, slot, layers.top, layers.below);
  const below = layers instanceof Layered ? layers.below : undefined;
  return after(callReplacing(draft, slot, layers), result =>
    resolveResult(draft, slot, keepReplaced(draft, slot, layers, result), below),
  );
}

function draw(draft: Draft, slot: Slot, sequence: Sequence): unknown {
  // A sequence written inside a function is new for every object, so the factory or global trait keeps its count.
  if (!sequence.counter && sequence.serial > draft.run.lastSequence)
    sequence.counter = inlineCounter(draft, slot, sequence);
  return sequence.next();
}

function inlineCounter(draft: Draft, slot: Slot, sequence: Sequence): Counter {
  const counters = countersOf(sequence) ?? countersOf(topSource(draft, slot)) ?? draft.plan.factory.root.inlineCounters;
  const code = Function.prototype.toString.call(sequence.format);
  // Comparing the code is much quicker than joining and hashing a key for every object.
  if (slot.lastInline?.counters !== counters || slot.lastInline.code !== code)
    slot.lastInline = { counters, code, counter: remember(counters, `${slot.key} ${code}`, newCounter) };
  return slot.lastInline.counter;
}

const newCounter = (): Counter => new Counter();

function topSource({ plan, sources }: Draft, slot: Slot): unknown {
  const source = sources.bySlot[slot.index < 0 ? plan.slot(slot.key).index : slot.index];
  return source instanceof Stacked ? source.top : source;
}

function isChosen({ run: { env } }: Draft): boolean {
  return env.optional === 'random' ? env.random.between([0, 1]) === 1 : env.optional === 'always';
}

function recall(draft: Draft, slot: Slot, marker: Memoized): Eventually<unknown> {
  const memo = (draft.top.memo ??= new Map());
  if (memo.has(marker)) return memo.get(marker);
  return after(resolve(draft, slot, marker.value), value => {
    if (typeof value !== 'symbol') memo.set(marker, value);
    // `leaveOut` replaced the slot's source. The marker is put back, so that a closure still reads the shared value.
    else if (slot.index >= 0) draft.ownSources.bySlot[slot.index] = marker;
    return value;
  });
}

/** A value passed to one call for one object belongs to that object, and keeps its identity. */
function isCallersOwn({ request: { parentLink, recipe } }: Draft, slot: Slot, source: object): boolean {
  const layer = recipe.overrides.at(-1);
  return !parentLink && !recipe.count && recipe.direct === true && isData(layer) && layer[slot.key] === source;
}

/** Evaluates the markers inside arrays and plain objects. Functions there are data. */
function expand(draft: Draft, inner: Slot, value: unknown): Eventually<unknown> {
  if (value instanceof Marker) return resolve(draft, inner, value);
  if (!containsMarker(value)) return copy(value, draft.run.env.savedObjects);
  const items = isList(value) ? value : Object.values(value as object);
  return after(
    mapInOrder(items, item => expand(draft, inner, item)),
    results => {
      if (isList(value)) return results.filter((result, i) => result !== undefined || value[i] === undefined);
      let i = 0;
      const data = mapValues(value as object, () => results[i++]);
      for (const key of Object.keys(data)) if (data[key] === undefined) Reflect.deleteProperty(data, key);
      return data;
    },
  );
}

/** Copies arrays, plain objects and dates, so that no two results share one. Saved objects keep their identity. */
function copy(value: unknown, savedObjects: WeakSet<object>, ancestors: readonly object[] = []): unknown {
  if (!isObject(value) || ancestors.includes(value) || savedObjects.has(value)) return value;
  // Under Jest, Faker's dates can be of another realm, which drivers would not take for dates.
  if (isDate(value))
    return new ((value as object) instanceof Date ? (value.constructor as DateConstructor) : Date)(value.getTime());
  const inside = [...ancestors, value];
  if (isList(value)) return value.map(item => copy(item, savedObjects, inside));
  const isRawSql = Object.getOwnPropertySymbols(value).length > 0;
  return isData(value) && !isRawSql ? mapValues(value, item => copy(item, savedObjects, inside)) : value;
}

function containsMarker(value: unknown, ancestors: readonly object[] = []): boolean {
  if (value instanceof Marker) return true;
  if (!(isList(value) || isData(value)) || ancestors.includes(value)) return false;
  const inside = [...ancestors, value];
  return Object.values(value).some(item => isObject(item) && containsMarker(item, inside));
}
