import { isDate, isList, isObject, remember, type Data } from '../../support/values.js';
import { WideUniqueFiller, type UniqueGroup } from '../model/constraints.js';
import type { Slot } from '../plan/slot.js';
import { fingerprint } from '../random/unique.js';
import { Draft } from './draft.js';
import { ABSENT, isPresent } from './states.js';

/** Gives the value that a slot has, or the one that is being tried for it. */
export type ValueOf = (slot: Slot) => unknown;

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
  const value = isObject(holder) ? (holder as Data)[key] : undefined;
  return (value as { unwrap?: () => unknown } | undefined)?.unwrap?.() ?? value;
}

/** The print of a slot's value under a unique constraint, or `undefined` if it is null or not known. */
export function memberPrint(draft: Draft, slot: Slot, value: unknown, byKey = false): string | undefined {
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

/** The unique groups in which values can collide, since no member has a `WideUniqueFiller`. */
export function contestedGroups(draft: Draft): UniqueGroup[] {
  const isWide = (key: string): boolean => draft.sources.bySlot[draft.plan.slot(key).index] instanceof WideUniqueFiller;
  return draft.plan.model.constraints?.unique.filter(({ keys }) => !keys.some(isWide)) ?? [];
}

/** The prints of an object's values in a group, by placeholder keys and by real keys. Empty if it cannot collide. */
export function combinationsOf(draft: Draft, group: UniqueGroup, valueOf: ValueOf): string[] {
  const slots = group.keys.map(key => draft.plan.slot(key));
  return [false, true].flatMap(byKey => {
    const prints = slots.map(slot => memberPrint(draft, slot, valueOf(slot), byKey));
    return prints.includes(undefined) ? [] : JSON.stringify(prints);
  });
}

/** Unsaved objects have a scope of their own, since their values may be used again when no others are left. */
export function scopeOf(group: UniqueGroup, saving: boolean): string {
  return `${saving ? 'saved' : 'built'} ${group.name}`;
}

/** Marks the object's unique values as taken. They are freed if its call fails. */
export function claim(draft: Draft, valueOf = (slot: Slot): unknown => draft.values[slot.index]): void {
  for (const group of draft.plan.model.constraints?.unique ?? []) {
    for (const combination of combinationsOf(draft, group, valueOf)) {
      const release = draft.run.env.unique.claim(scopeOf(group, draft.saving), combination);
      if (release) draft.onFailure(release);
    }
  }
}
