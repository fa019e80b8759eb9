import { Association, Optional, Refinement, Marker } from '../../definition/markers.js';
import { EMPTY_RECIPE, extend, type Recipe } from '../../definition/recipe.js';
import { isData, isObject, type Data } from '../../support/values.js';
import { callReplacing } from './replaced.js';
import { callClosure } from './user-code.js';
import type { Draft } from '../graph/draft.js';
import type { Slot } from '../plan/slot.js';
import { Layered } from '../plan/sources.js';
import { Suspension } from '../graph/states.js';

const DEFAULT = [EMPTY_RECIPE];

export function withOverrides(recipe: Recipe, overrides: Data): Recipe {
  return extend(recipe, { overrides: [overrides] });
}

/** Extends each base recipe with each group. A group that names its own factory ignores the bases. */
export function refine(bases: readonly Recipe[], groups: readonly Recipe[]): Recipe[] {
  return groups.flatMap(group => {
    if (group.factory !== undefined) return [group];
    // The caller asked for objects, so a definition's `many(0)` counts as one.
    return bases.map(base => extend(base.count?.[1] === 0 ? { ...base, count: [1, 1] } : base, group));
  });
}

/** What the lower layers of a slot would have made, for a higher one to refine. */
export function inheritedRecipes(draft: Draft, slot: Slot, source: unknown, below?: unknown): readonly Recipe[] {
  if (source === undefined) return DEFAULT;
  if (source instanceof Association) return [source.recipe];
  // An overridden closure does not run, unless it holds the defaults that an embeddable merges with.
  const merges = slot.property?.embedding?.list === false;
  if (source instanceof Layered) {
    const top =
      merges && typeof source.top === 'function'
        ? defaultsFrom(draft, slot, source.top, () => callReplacing(draft, slot, source))
        : source.top;
    return inheritedRecipes(draft, slot, top, source.below);
  }
  if (source instanceof Optional) return inheritedRecipes(draft, slot, source.value, below);
  const bases = inheritedRecipes(draft, slot, below);
  if (source instanceof Refinement) return refine(bases, source.groups);
  if (isData(source)) return bases.map(base => withOverrides(base, source));

  if (!merges) return bases;
  if (typeof source === 'function') {
    const defaults = defaultsFrom(draft, slot, source, () => callClosure(draft, source));
    return inheritedRecipes(draft, slot, defaults, below);
  }
  if (!isObject(source) || source instanceof Marker) return bases;
  return [withOverrides({ ...EMPTY_RECIPE, factory: source.constructor }, { ...source })];
}

function defaultsFrom(draft: Draft, slot: Slot, closure: object, call: () => unknown): unknown {
  const memo = (draft.memo ??= new Map());
  const key = `defaults of ${slot.key} ${String(closure)}`;
  if (memo.has(key)) return memo.get(key);
  const result = call();
  if (result instanceof Promise) throw new Suspension(result.then(value => memo.set(key, value)));
  memo.set(key, result);
  return result;
}
