import { Association, Literal, Refinement } from '../../definition/markers.js';
import { EMPTY_RECIPE, extend, type Recipe } from '../../definition/recipe.js';
import { isData, type Data } from '../../support/values.js';
import { Draft } from '../graph/draft.js';
import { sharedKeysOn, sharedValue } from '../graph/shared-keys.js';
import type { Slot } from '../plan/slot.js';
import { Layered } from '../plan/sources.js';

/** Adds overrides to an association, so that it agrees with its owner on the key columns that they share. */
export function pinSharedKeys(draft: Draft, slot: Slot, recipe: Recipe): Recipe {
  const pinned: (readonly string[])[] = [];
  for (const shared of sharedKeysOn(draft, slot)) {
    const value = sharedValue(draft, shared);
    for (const { property, rest, key } of shared.paths) {
      if (property !== slot.key || pinned.some(path => path.every((name, i) => rest[i] === name))) continue;
      if (value === undefined) {
        // A plain column needs the related row's key, so that row is saved first.
        if (key !== undefined && draft.saving) recipe = { ...recipe, saved: true };
      } else if (rest.length > 0 && !callerSets(draft, slot, rest)) {
        pinned.push(rest);
        recipe = extend(recipe, { overrides: [nest(rest, asSource(value))] });
      }
    }
  }
  return recipe;
}

export function asSource(value: unknown): Literal {
  return new Literal(value instanceof Draft ? value.self : value);
}

function nest([name = '', ...rest]: readonly string[], value: unknown): Data {
  if (rest.length === 0) return { [name]: value };
  return { [name]: new Refinement([{ ...EMPTY_RECIPE, overrides: [nest(rest, value)] }]) };
}

/** Whether the caller's overrides set the nested attribute at `path` under this slot. */
export function callerSets(draft: Draft, slot: Slot, path: readonly string[]): boolean {
  return draft.given?.has(slot) === true && sets(draft.sources.bySlot[slot.index], path);
}

function sets(source: unknown, path: readonly string[]): boolean {
  const [name, ...rest] = path;
  if (name === undefined || source === undefined) return source !== undefined;
  if (source instanceof Layered) return sets(source.top, path);
  if (isData(source)) return sets(source[name], rest);
  if (source instanceof Association) return recipeSets(source.recipe, name, rest);
  if (source instanceof Refinement) return source.groups.some(recipe => recipeSets(recipe, name, rest));
  return typeof source !== 'function';
}

function recipeSets({ overrides, relations }: Recipe, name: string, rest: readonly string[]): boolean {
  const groups = relations?.get(name);
  return (
    overrides.some(layer => isData(layer) && sets(layer[name], rest)) || sets(groups && new Refinement(groups), rest)
  );
}
