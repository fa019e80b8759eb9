import { Association } from '../../definition/markers.js';
import { errors, locate } from '../../errors.js';
import type { Pending } from '../../support/eventually.js';
import { isConstant, isObject } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import { referredBy } from '../model/references.js';
import { readOnCreate } from './class-members.js';
import { resolve } from './markers.js';
import { visibleValue } from './user-code.js';
import type { Slot } from '../plan/slot.js';
import { ABSENT, BUSY, isPresent, LEFT_OUT, Suspension } from '../graph/states.js';

/** Evaluates a slot, once. */
export function settle(slot: Slot, draft: Draft): Pending {
  const { values } = draft;
  const { index } = slot;
  if (values[index] !== undefined) return undefined;
  const source = draft.sources.bySlot[index];
  if (!isConstant(source) || slot.structured) return workOut(draft, slot, source);
  values[index] = source;
  return undefined;
}

function workOut(draft: Draft, slot: Slot, source: unknown): Pending {
  const { values } = draft;
  const { index } = slot;
  values[index] = BUSY;
  let value: unknown;
  try {
    value = resolve(draft, slot, source);
  } catch (error) {
    return fail(draft, slot, error);
  }
  if (value instanceof Promise) return settleLater(draft, slot, value);
  values[index] = value === undefined ? ABSENT : value;
  return undefined;
}

function settleLater(draft: Draft, slot: Slot, value: Promise<unknown>): Pending {
  return value.then(
    final => (draft.values[slot.index] = final === undefined ? ABSENT : final),
    (error: unknown) => fail(draft, slot, error),
  );
}

function fail(draft: Draft, slot: Slot, error: unknown): Pending {
  draft.run.env.keyGuards.lift();
  if (!(error instanceof Suspension)) {
    draft.values[slot.index] = undefined;
    throw locate(error, draft.site(slot));
  }
  return error.until.then(() => {
    draft.values[slot.index] = undefined;
    return settle(slot, draft);
  });
}

/** A slot's final value for a closure, evaluated now if need be. */
export function read(draft: Draft, slot: Slot): unknown {
  let value = draft.values[slot.index];
  if (!isPresent(value)) {
    if (draft.sources.bySlot[slot.index] === undefined) return unset(draft, slot);
    value = demand(draft, slot);
    if (value === undefined && draft.isFilled(slot)) return unset(draft, slot);
  }
  // As under `payloadFor` of an entity, a closure gets the associated entity where the result has its key.
  const isAssociated = draft.memo && draft.plan.model.open && draft.sources.bySlot[slot.index] instanceof Association;
  if (isAssociated && !slot.reference?.declared) value = draft.memo?.get(referredBy(slot.key)) ?? value;
  return visibleValue(draft, slot, value);
}

function demand(draft: Draft, slot: Slot): unknown {
  const { values } = draft;
  if (values[slot.index] === BUSY) {
    const busy = draft.sources.order.filter(each => values[each.index] === BUSY).map(each => each.key);
    throw errors.cycle(
      `"${slot.key}" is needed to work out itself (through ${busy.join(', ')}).`,
      busy.length > 1
        ? 'Give one of them a value that does not read the others.'
        : 'A closure that reads its own attribute gets the value that it replaces, so set one in the definition or an earlier trait.',
    );
  }
  const reguard = draft.run.env.keyGuards.lift();
  let pending = settle(slot, draft);
  if (values[slot.index] === LEFT_OUT) {
    (draft.forced ??= new Set()).add(slot);
    values[slot.index] = undefined;
    pending = settle(slot, draft);
  }
  if (pending) throw new Suspension(pending);
  reguard?.();
  return values[slot.index] === ABSENT ? undefined : values[slot.index];
}

function unset(draft: Draft, { key, property, twinOf }: Slot): unknown {
  const target = twinOf && read(draft, twinOf);
  if (twinOf && isObject(target)) return twinOf.relation?.targets[0]?.keyOf(target);
  if (property?.generated) throw errors.unsavedKey(draft.plan.model.name, property.name, true);
  return property?.relation?.toMany
    ? []
    : (draft.readMember(key) ?? readOnCreate(draft, key) ?? property?.defaultValue);
}
