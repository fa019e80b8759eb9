import { Literal } from '../../definition/markers.js';
import { errors, locate } from '../../errors.js';
import { after, type Eventually } from '../../support/eventually.js';
import { isList, isObject, type Data } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import { LEFT_OUT, Suspension } from '../graph/states.js';
import type { Slot } from '../plan/slot.js';
import type { Stacked } from '../plan/sources.js';
import { callClosure, visibleValue } from './user-code.js';

/** The lower layer's value, cached once the closure that replaces it has read it. */
interface Replaced {
  readonly value: unknown;
  readonly madeObjects: boolean;
}

/** Calls the closure on top of `layers`. When it reads its own attribute, it gets the lower layer's value. */
export function callReplacing(draft: Draft, slot: Slot, layers: Stacked): Eventually<unknown> {
  const self = new Proxy(draft.self as Data, {
    get: (target, key) => (key === slot.key ? readReplaced(draft, slot, layers) : target[key as string]),
  });
  return callClosure(draft, layers.top, self);
}

function readReplaced(draft: Draft, slot: Slot, layers: Stacked): unknown {
  const { run } = draft;
  const memo = (draft.memo ??= new Map());
  if (!memo.has(layers)) {
    const reguard = run.env.keyGuards.lift();
    const { objects } = run;
    const pending = after(evaluateBelow(draft, slot, layers.below), value =>
      memo.set(layers, { value, madeObjects: run.objects > objects } satisfies Replaced),
    );
    if (pending instanceof Promise) throw new Suspension(pending.catch(waitOrBlame.bind(undefined, draft, slot)));
    reguard?.();
  }
  return visibleValue(draft, slot, (memo.get(layers) as Replaced).value);
}

/** An association that the strategy leaves out is made after all, as it is for any closure that reads it. */
function evaluateBelow(draft: Draft, slot: Slot, below: unknown): Eventually<unknown> {
  const { resolve } = draft.run.evaluator;
  const source = draft.sources.bySlot[slot.index];
  return after(resolve(draft, slot, below), value => {
    if (value !== LEFT_OUT) return value;
    draft.ownSources.bySlot[slot.index] = source;
    (draft.forced ??= new Set()).add(slot);
    return resolve(draft, slot, below);
  });
}

function waitOrBlame(draft: Draft, slot: Slot, error: unknown): Promise<unknown> {
  if (error instanceof Suspension) return error.until;
  throw locate(error, draft.site(slot));
}

/** Marks the lower layer's objects in a closure's result as literals, so that they are not taken for overrides. */
export function keepReplaced(draft: Draft, slot: Slot, layers: Stacked, result: unknown): unknown {
  const replaced = draft.memo?.get(layers) as Replaced | undefined;
  if (!replaced?.madeObjects) return result;
  const made = new Set([replaced.value].flat().filter(isObject));
  if (slot.relation) return checkNoneDropped(draft, slot, made, result);
  const keep = (item: unknown): unknown => (made.has(item as object) ? new Literal(item) : item);
  return isList(result) ? result.map(keep) : keep(result);
}

/** A child holds the key of its owner, so leaving it out of the result would not take it out of the relation. */
function checkNoneDropped(draft: Draft, slot: Slot, made: ReadonlySet<object>, result: unknown): unknown {
  const { inverse = '', targets = [] } = slot.relation ?? {};
  const pointsBack = targets.some(target => target.properties.get(inverse)?.relation?.toMany === false);
  const kept = new Set([result].flat());
  if (!pointsBack || [...made].every(child => kept.has(child))) return result;
  throw errors.invalidInput(
    `The closure read ${draft.plan.model.name}.${slot.key}, which made objects that point back at their owner, and then left some out.`,
    'Return all that it read, or replace the attribute without reading it.',
  );
}
