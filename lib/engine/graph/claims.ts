import { isDate, isList, isObject, remember, type Data } from '../../support/values.js';
import { WideUniqueFiller, type UniqueGroup } from '../model/constraints.js';
import type { Slot } from '../plan/slot.js';
import { fingerprint } from '../random/unique.js';
import { Draft } from './draft.js';
import { ABSENT, isPresent } from './states.js';

/** Objects that had no key when they were first met go by these for good. */
const standIns = new WeakMap<object, string>();
let lastStandIn = 0;

/** Equal for values that are one to the database. With `byKey`, an entity goes by its key as soon as it has one. */
export function printOf(draft: Draft, value: unknown, byKey: boolean): string {
  if (value instanceof Draft) value = value.object ?? value;
  if (!isObject(value)) return String(value);
  if (isList(value)) return value.map(item => printOf(draft, item, byKey)).join('\0');
  const model = isDate(value) || value instanceof Draft ? undefined : draft.run.modelOf(value);
  if (!model?.isEntity) return fingerprint(model || Buffer.isBuffer(value) ? { ...value } : value);
  const key = [...model.properties.values()].flatMap(({ primary, name }) => (primary ? [follow(value, name)] : []));
  const hasKey = key.every(part => part !== undefined && part !== null);
  if (hasKey && (byKey || !standIns.has(value))) return printOf(draft, key, byKey);
  return remember(standIns, value, () => `\0${++lastStandIn}`);
}

/** A property of an object that may still be in the making, without the reference that may wrap it. */
export function follow(from: unknown, key: string): unknown {
  if (from instanceof Draft && !from.object) return from.values[from.plan.slot(key).index];
  const holder = from instanceof Draft ? from.object : from;
  const value = isObject(holder) ? (holder as Data)[key] : undefined;
  return (value as { unwrap?: () => unknown } | undefined)?.unwrap?.() ?? value;
}

/** What a slot's value counts as under a unique constraint. Nothing, if it cannot collide or is not known. */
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
  if (property?.type === 'decimal')
    return String(value)
      .replace(/(\.\d*?)0+$/, '$1')
      .replace(/\.$/, '');
  // Many collations ignore case.
  return typeof value === 'string' && !property?.choices && !slot.relation
    ? value.toLowerCase()
    : printOf(draft, value, byKey);
}

/** The groups that autofill does not satisfy by giving a member a value that nothing else has. */
export function contestedGroups(draft: Draft): UniqueGroup[] {
  const isEverNew = (key: string): boolean =>
    draft.sources.bySlot[draft.plan.slot(key).index] instanceof WideUniqueFiller;
  return draft.plan.model.constraints?.unique.filter(({ keys }) => !keys.some(isEverNew)) ?? [];
}

/** The combination that an object has in a group, by stand-ins and by keys. There is none if it cannot collide. */
export function combinationsOf(draft: Draft, group: UniqueGroup, valueOf: (slot: Slot) => unknown): string[] {
  const slots = group.keys.map(key => draft.plan.slot(key));
  return [false, true].flatMap(byKey => {
    const prints = slots.map(slot => memberPrint(draft, slot, valueOf(slot), byKey));
    return prints.includes(undefined) ? [] : JSON.stringify(prints);
  });
}

/** Combinations of objects that are not saved are kept apart, since they give way when nothing else is left. */
export function scopeOf(group: UniqueGroup, saving: boolean): string {
  return `${saving ? 'saved' : 'built'} ${group.name}`;
}

/** Keeps later objects from getting this one's combinations, unless its call fails. */
export function claim(draft: Draft, valueOf = (slot: Slot): unknown => draft.values[slot.index]): void {
  for (const group of draft.plan.model.constraints?.unique ?? []) {
    for (const combination of combinationsOf(draft, group, valueOf)) {
      const release = draft.run.env.unique.claim(scopeOf(group, draft.saving), combination);
      if (release) draft.onFailure(release);
    }
  }
}
