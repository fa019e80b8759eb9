import { put, type Data } from '../../support/values.js';
import { Draft } from '../graph/draft.js';
import type { Layout } from '../plan/slot-order.js';
import type { Slot } from '../plan/slot.js';
import { isPresent } from '../graph/states.js';

/** The attributes that go into the result. With `withUnknown`, also the unknown keys that the definition names. */
export function collect(draft: Draft, withUnknown = false): Data {
  const { values, forced, sources } = draft;
  const layout = forced ? undefined : sources.layout;
  return layout && fills(values, layout) ? layout.make(values) : collectByKey(draft, withUnknown);
}

function collectByKey(draft: Draft, withUnknown: boolean): Data {
  const { values, forced, sources } = draft;

  const attributes: Data = {};
  for (const slot of sources.order) {
    const value = values[slot.index];
    if (slot.role !== 'attribute' && !(withUnknown && slot.role === 'unknown' && slot.named)) continue;
    if (isFinal(value) && !forced?.has(slot)) put(attributes, slot.key, value);
    else if (value instanceof Draft && !slot.relation && draft.request.form.makesObject)
      assignLater(draft, slot.key, value);
  }
  return attributes;
}

/** A `self` that was passed on is replaced by its object, as soon as that exists. */
function assignLater(draft: Draft, key: string, target: Draft): void {
  const assign = (): void => draft.plan.model.assign(draft.object as object, key, target.object, false);
  ((target.object ? draft : target).waiting ??= []).push(assign);
}

function fills(values: readonly unknown[], { slots }: Layout): boolean {
  for (let i = 0; i < slots.length; i++) if (!isFinal(values[(slots[i] as Slot).index])) return false;
  return true;
}

function isFinal(value: unknown): boolean {
  return typeof value === 'object' ? !(value instanceof Draft) : isPresent(value);
}
