import { LateInput, type Recipe } from '../../definition/recipe.js';
import { Marker } from '../../definition/markers.js';
import { isData, remember, type Data } from '../../support/values.js';
import type { UniqueGroup } from '../model/constraints.js';
import type { Slot } from '../plan/slot.js';
import { memberPrint, type ValueOf } from './claims.js';
import type { Draft } from './draft.js';
import type { Run } from './run.js';

/** The values that the overrides of a list give to a unique group, by the set of members that they override. */
type Listed = Map<string, { readonly keys: readonly string[]; readonly combinations: Set<string> }>;

const known = new WeakMap<Run, Map<Recipe, Map<UniqueGroup, Listed>>>();

/** Whether a row of the object's list, perhaps a later one, asks for the values that are being tried for `open`. */
export function isListed(draft: Draft, group: UniqueGroup, open: readonly Slot[], valueOf: ValueOf): boolean {
  const { list } = draft.request;
  if (!list) return false;
  const lists = remember(known, draft.run, () => new Map<Recipe, Map<UniqueGroup, Listed>>());
  const groups = remember(lists, list, () => new Map<UniqueGroup, Listed>());
  return [...remember(groups, group, () => listedIn(draft, list, group)).values()].some(
    ({ keys, combinations }) =>
      open.every(({ key }) => !group.keys.includes(key) || keys.includes(key)) &&
      combinations.has(printAll(draft, keys, valueOf)),
  );
}

function printAll(draft: Draft, keys: readonly string[], valueOf: ValueOf): string {
  const slots = keys.map(key => draft.plan.slot(key));
  return JSON.stringify(slots.map(slot => memberPrint(draft, slot, valueOf(slot))));
}

function listedIn(draft: Draft, list: Recipe, group: UniqueGroup): Listed {
  const listed: Listed = new Map();
  for (let i = 0; i < (list.count?.[1] ?? 0); i++) {
    const layers = list.overrides.flatMap(layer =>
      layer instanceof LateInput ? layer.read(draft.plan.factory, (list.offset ?? 0) + i).overrides : layer,
    );
    const row = Object.assign({}, ...layers.filter(isData)) as Data;
    const keys = group.keys.filter(key => isFinal(row[key]));
    if (keys.length === 0) continue;
    const { combinations } = remember(listed, keys.join(), () => ({ keys, combinations: new Set<string>() }));
    combinations.add(printAll(draft, keys, slot => row[slot.key]));
  }
  return listed;
}

/** Whether a source is a value already, and no closure, marker or object of overrides. */
export function isFinal(value: unknown): boolean {
  return value !== undefined && typeof value !== 'function' && !(value instanceof Marker) && !isData(value);
}
