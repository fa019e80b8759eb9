import { isObject } from '../../support/values.js';
import type { KeyPath, SharedKey } from '../model/constraints.js';
import type { Slot } from '../plan/slot.js';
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
