/** Keeps the properties that share a column, such as the tenant in two composite keys, at one value. */
import { Association, Literal, Refinement } from '../../definition/markers.js';
import { EMPTY_RECIPE, extend, type Recipe } from '../../definition/recipe.js';
import { isData, isObject, type Data } from '../../support/values.js';
import type { KeyPath, SharedKey } from '../model/constraints.js';
import type { Slot } from '../plan/slot.js';
import { Layered } from '../plan/sources.js';
import { follow, printOf } from './claims.js';
import { Draft } from './draft.js';
import { isPresent } from './states.js';

/** Values that are being tried for slots that have none yet. */
export type Trial = ReadonlyMap<Slot, unknown>;

/** The value at the end of a key path, if it is known yet. */
export function valueAt(draft: Draft, { property, rest, key }: KeyPath, trial?: Trial): unknown {
  const slot = draft.plan.slot(property);
  const end = rest.reduce(follow, trial?.get(slot) ?? draft.values[slot.index]);
  // An owner that becomes plain attributes will have no row to share.
  if (end instanceof Draft && !end.request.form.makesObject) return undefined;
  const value = key !== undefined && isObject(end) ? follow(end, key) : end;
  return isPresent(value) ? (value ?? undefined) : undefined;
}

/** The value that some property has given to a shared key. */
export function sharedValue(draft: Draft, { paths }: SharedKey, trial?: Trial): unknown {
  return paths.map(path => valueAt(draft, path, trial)).find(value => value !== undefined);
}

/** The paths that have a value, if they do not all have the same. */
export function disagreeing(draft: Draft, { paths }: SharedKey, trial?: Trial): KeyPath[] | undefined {
  const known = paths.filter(path => valueAt(draft, path, trial) !== undefined);
  const values = known.map(path => valueAt(draft, path, trial));
  const prints = new Set(values.map(value => printOf(draft, value, true)));
  return prints.size > 1 ? known : undefined;
}

export function sharedKeysOn(draft: Draft, slot: Slot): SharedKey[] {
  const shared = draft.plan.model.constraints?.shared ?? [];
  return shared.filter(({ paths }) => paths.some(path => path.property === slot.key));
}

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
