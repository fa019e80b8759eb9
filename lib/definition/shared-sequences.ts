/** A sequence that is written inside a function is new for every object. In a global trait, the trait keeps its count. */
import { after } from '../support/eventually.js';
import { isData, isList, isObject } from '../support/values.js';
import { Association, Memoized, Optional } from './markers.js';
import type { Layer } from './recipe.js';
import { Sequence, type Counter } from './sequences.js';

export type Counters = Map<string, Counter>;

const homes = new WeakMap<object, Counters>();

/** The counters of the global trait that wrote a sequence, or a closure that may return one. */
export function countersOf(source: unknown): Counters | undefined {
  return homes.get(source as object);
}

/** `layer`, with the sequences that it writes counted in `counters`. */
export function countedIn(counters: Counters, layer: Layer): Layer {
  const claimed = <T>(attributes: T): T => (claim(counters, attributes, new Set()), attributes);
  return typeof layer === 'function' ? (f, ...args) => after(layer(f, ...args), claimed) : claimed(layer);
}

function claim(counters: Counters, value: unknown, seen: Set<object>): void {
  if (typeof value === 'function' || value instanceof Sequence) homes.set(value, counters);
  else if (isObject(value) && !seen.has(value))
    for (const part of partsOf(value)) claim(counters, part, seen.add(value));
}

function partsOf(value: object): readonly unknown[] {
  if (value instanceof Optional || value instanceof Memoized) return [value.value];
  if (value instanceof Association) return value.recipe.overrides;
  return isList(value) || isData(value) ? Object.values(value) : [];
}
