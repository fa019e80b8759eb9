import { put, type Data } from '../../support/values.js';
import { Draft } from '../graph/draft.js';
import type { Layout } from '../plan/layout.js';
import { isPresent } from '../graph/states.js';

/** The attributes that go into the result. With `withUnknown`, also the unknown keys that the definition names. */
export function collect(draft: Draft, withUnknown = false): Data {
  const { values, forced, sources, plan } = draft;
  const layout = sources.hasUnknownKeys || forced ? undefined : plan.layouts.for(sources.order);
  if (layout && fills(values, layout)) return layout.make(values);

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
  for (const slot of slots) if (!isFinal(values[slot.index])) return false;
  return true;
}

function isFinal(value: unknown): boolean {
  return typeof value === 'object' ? !(value instanceof Draft) : isPresent(value);
}
