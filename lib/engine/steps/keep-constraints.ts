import { inOrder, type Pending } from '../../support/eventually.js';
import { isObject } from '../../support/values.js';
import { claim, isFinal } from '../graph/claims.js';
import type { Draft } from '../graph/draft.js';
import { poolAhead } from '../graph/pools.js';
import { asSource, callerSets, disagreeing, sharedValue, valueAt } from '../graph/shared-keys.js';
import type { KeyPath, SharedKey } from '../model/constraints.js';
import { settle } from '../values/slot-value.js';
import { passStored, readStored } from './pass-stored.js';

/** Evaluates first the attributes that share a column or must differ from stored rows. */
export function settleConstrained(draft: Draft): Pending {
  if (!draft.run.env.stored) return draft.plan.model.constraints && settleSharedKeys(draft);
  return inOrder([readStored, settleSharedKeys, passStored], draft, (step, each) => step(each));
}

/** Evaluates the properties that share a column in the order of `rankOf`. Later ones copy the first one's value. */
function settleSharedKeys(draft: Draft): Pending {
  const shared = draft.plan.model.constraints?.shared;
  if (!shared?.length) return undefined;
  const paths = shared.flatMap(key => key.paths);
  const ranks = new Map(paths.map(path => [path, rankOf(draft, path)]));
  paths.sort((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0) || b.rest.length - a.rest.length);
  // The second round is for the properties that had nothing to evaluate until another gave them a value.
  return inOrder([...paths, ...paths], draft, path => {
    for (const key of shared) passOn(draft, key);
    const slot = draft.plan.slot(path.property);
    return draft.sources.bySlot[slot.index] !== undefined ? settle(slot, draft) : undefined;
  });
}

/** Lowest first: what cannot be changed, what the call says, pools, the definition, and then autofill. */
function rankOf(draft: Draft, { property, rest, key }: KeyPath): number {
  const slot = draft.plan.slot(property);
  const source = draft.sources.bySlot[slot.index];
  if (callerSets(draft, slot, rest)) return isFinal(source) ? 0 : 1;
  if (poolAhead(draft, slot) || (isFinal(source) && isObject(source))) return 2;
  if (typeof source === 'function' && slot.relation) return 3;
  if (!draft.isFilled(slot) && !draft.given?.has(slot) && rest.length === 0) return 4;
  // A foreign key must refer to a row, so the relation comes before the scalar properties in the same column.
  if (key !== undefined) return 5;
  return draft.isFilled(slot) ? 7 : 6;
}

/** Copies the value of a shared column to the properties that map to that column alone. */
function passOn(draft: Draft, shared: SharedKey): void {
  const value = sharedValue(draft, shared);
  if (value === undefined) return;
  for (const { property, rest } of shared.paths) {
    const slot = draft.plan.slot(property);
    if (rest.length === 0 && draft.values[slot.index] === undefined && !draft.given?.has(slot))
      draft.ownSources.place(slot, asSource(value));
  }
}

/** Refuses an object whose properties disagree on a column, and notes which unique values it has taken. */
export function checkConstraints(draft: Draft): undefined {
  const { constraints } = draft.plan.model;
  if (!constraints) return undefined;
  if (draft.saving) for (const shared of constraints.shared) checkShared(draft, shared);
  claim(draft);
  return undefined;
}

function checkShared(draft: Draft, shared: SharedKey): void {
  const { name } = draft.plan.model;
  const spell = ({ property, rest }: KeyPath): string => [name, property, ...rest].join('.');
  const unsaved = shared.paths.find(
    path => valueAt(draft, path) === undefined && valueAt(draft, { ...path, key: undefined }) !== undefined,
  );
  if (unsaved && sharedValue(draft, shared) !== undefined) {
    const problem = `${spell(unsaved)} is not saved yet, so it has no key for the others that share the column "${shared.column}".`;
    throw draft.invalid(problem, 'Create it first, and pass it in.');
  }
  const paths = disagreeing(draft, shared);
  if (!paths) return;
  const problem = `${paths.map(spell).join(' and ')} share the column "${shared.column}", but have different values.`;
  throw draft.invalid(problem, 'Give them the same, or give only one: the others follow it.');
}
