/** Compares unique values as the database would, and says which of them are taken. */
import { isDate, isList, isObject, remember, isData, type Data } from '../../support/values.js';
import type { UniqueGroup } from '../model/constraints.js';
import type { Slot } from '../plan/slot.js';
import { fingerprint } from '../random/taken.js';
import { Draft } from './draft.js';
import { ABSENT, isPresent } from './states.js';
import { LateInput, type Recipe } from '../../definition/recipe.js';
import { Marker } from '../../definition/markers.js';
import { unwrapped } from '../model/model.js';

/** Gives the value that a slot has, or the one that is being tried for it. */
export type ValueOf = (slot: Slot) => unknown;

/** Who may have a combination already: saved objects, unsaved ones, other rows of the same list, or stored rows. */
export type Holder = 'saved' | 'built' | 'listed' | 'stored';

type Keys = readonly string[];

/** The values that the overrides of a list give to a unique group, by the set of members that they override. */
type Listed = Map<string, { readonly keys: Keys; readonly combinations: Set<string | undefined> }>;

const listedByRecipe = new WeakMap<Recipe, Map<UniqueGroup, Listed>>();

const TRAILING_ZEROS = /\.0*$|(\.\d*?[1-9])0+$/;

/** Placeholder keys of entities that had no primary key when first seen. They keep them after they are saved. */
const placeholders = new WeakMap<object, string>();
let lastPlaceholder = 0;

/** A string that is equal for values that the database treats as equal. `byKey` prefers keys to placeholders. */
export function printOf(draft: Draft, value: unknown, byKey: boolean): string {
  if (value instanceof Draft) value = value.object ?? value;
  if (!isObject(value)) return String(value);
  if (isList(value)) return value.map(item => printOf(draft, item, byKey)).join('\0');
  const model = isDate(value) || value instanceof Draft ? undefined : draft.run.modelOf(value);
  if (!model?.isEntity) return fingerprint(model || Buffer.isBuffer(value) ? { ...value } : value);
  const key = [...model.properties.values()].flatMap(({ primary, name }) => (primary ? [follow(value, name)] : []));
  const hasKey = key.every(part => part !== undefined && part !== null);
  if (hasKey && (byKey || !placeholders.has(value))) return printOf(draft, key, byKey);
  return remember(placeholders, value, () => `\0${++lastPlaceholder}`);
}

/** Reads a property of an object or a draft, and unwraps a reference. */
export function follow(from: unknown, key: string): unknown {
  if (from instanceof Draft && !from.object) return from.values[from.plan.slot(key).index];
  const holder = from instanceof Draft ? from.object : from;
  return isObject(holder) ? unwrapped((holder as Data)[key]) : undefined;
}

/** The print of a slot's value under a unique constraint, or `undefined` if it is null or not known. */
function memberPrint(draft: Draft, slot: Slot, value: unknown, byKey: boolean): string | undefined {
  const { property } = slot;
  if (value === ABSENT || (value === undefined && draft.sources.bySlot[slot.index] === undefined)) {
    // The class or the database gives the value, and it may be the same each time.
    if (property?.lateFiller !== undefined) return undefined;
    if (property?.defaultValue === undefined)
      return property?.nullable || property?.generated ? undefined : `\0${draft.plan.model.name}`;
    value = property.defaultValue;
  }
  if (value === null || !isPresent(value)) return undefined;
  if (property?.type === 'decimal') return String(value).replace(TRAILING_ZEROS, '$1');
  // Many collations ignore case.
  return typeof value === 'string' && !property?.choices && !slot.relation
    ? value.toLowerCase()
    : printOf(draft, value, byKey);
}

/** The print of the values of `keys` together, or `undefined` if one of them cannot collide. */
function combinationOf(draft: Draft, keys: Keys, valueOf: ValueOf, byKey = false): string | undefined {
  const prints = printsOf(draft, keys, valueOf, byKey);
  return prints.includes(undefined) ? undefined : JSON.stringify(prints);
}

export function printsOf(draft: Draft, keys: Keys, valueOf: ValueOf, byKey = false): (string | undefined)[] {
  const slots = keys.map(key => draft.plan.slot(key));
  return slots.map(slot => memberPrint(draft, slot, valueOf(slot), byKey));
}

/** The combinations of an object in a group, by placeholder keys and by real keys. Empty if it cannot collide. */
function combinationsOf(draft: Draft, group: UniqueGroup, valueOf: ValueOf): string[] {
  return [false, true].flatMap(byKey => combinationOf(draft, group.keys, valueOf, byKey) ?? []);
}

/** Marks the object's unique values as taken. They are freed if its call fails. */
export function claim(draft: Draft, valueOf = (slot: Slot): unknown => draft.values[slot.index]): void {
  const holder: Holder = draft.saving ? 'saved' : 'built';
  for (const group of draft.plan.model.constraints?.unique ?? [])
    for (const combination of combinationsOf(draft, group, valueOf))
      take(draft, `${holder} ${group.name}`, combination);
}

export function take(draft: Draft, scope: string, print: string): void {
  const release = draft.run.env.unique.claim(scope, print);
  if (release) draft.onFailure(release);
}

/** Whether one of `holders` has the values that are being tried in a group. `open` are the keys that are not decided. */
export function isTaken(draft: Draft, group: UniqueGroup, valueOf: ValueOf, open: Keys, holders: Holder[]): boolean {
  const { stored, unique } = draft.run.env;
  const combinations = combinationsOf(draft, group, valueOf);
  const isTakenBy = (holder: Holder): boolean => {
    if (holder === 'stored') return stored?.of(draft)?.values(group.keys)?.clash(draft, valueOf) !== undefined;
    if (holder === 'listed') return isListed(draft, group, valueOf, open);
    return combinations.some(each => unique.has(`${holder} ${group.name}`, each));
  };
  return combinations.length > 0 && holders.some(isTakenBy);
}

/** Whether a row of the object's list, perhaps a later one, overrides the open members with these values. */
function isListed(draft: Draft, group: UniqueGroup, valueOf: ValueOf, open: Keys): boolean {
  const { list } = draft.request;
  if (!list) return false;
  const groups = remember(listedByRecipe, list, () => new Map<UniqueGroup, Listed>());
  return [...remember(groups, group, () => listedIn(draft, list, group)).values()].some(
    ({ keys, combinations }) =>
      open.every(key => !group.keys.includes(key) || keys.includes(key)) &&
      combinations.has(combinationOf(draft, keys, valueOf)),
  );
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
    const { combinations } = remember(listed, keys.join(), () => ({
      keys,
      combinations: new Set<string | undefined>(),
    }));
    combinations.add(combinationOf(draft, keys, slot => row[slot.key]));
  }
  return listed;
}

/** Whether a source is a value already, and no closure, marker or object of overrides. */
export function isFinal(value: unknown): boolean {
  return value !== undefined && typeof value !== 'function' && !(value instanceof Marker) && !isData(value);
}
