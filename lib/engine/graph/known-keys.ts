/** Finds the key that the other objects of a graph have for a plain reference to a tenant. */
import { Association, Marker } from '../../definition/markers.js';
import { NONE } from '../../definition/recipe.js';
import { isConstant, isData, isObject } from '../../support/values.js';
import { unwrapped, type Model } from '../model/model.js';
import { referredBy, REQUIRED_KEY, type KeyReference } from '../model/references.js';
import { defaultFactory } from '../plan/lookup.js';
import type { ResolvedFactory } from '../plan/resolved-factory.js';
import type { Slot } from '../plan/slot.js';
import { Layered } from '../plan/sources.js';
import { follow, printOf } from './claims.js';
import { Draft } from './draft.js';
import { DraftFillContext } from './fill-context.js';
import { poolAhead, poolFor } from './pools.js';
import { isPresent } from './states.js';

/** The key that the objects which asked for this one have, or that their parents have. */
export function keyFromAbove(draft: Draft, reference: KeyReference): unknown {
  for (let above = draft.parent; above; above = above.parent) {
    const isTarget = above.plan.model.is(reference.target);
    const key =
      (isTarget && above.object ? reference.target.keyOf(above.object) : undefined) ??
      ownKey(above, reference) ??
      keyOfKnownParents(above, reference);
    if (key !== undefined) return key;
  }
  return undefined;
}

/** The key that the graph has so far. With `makesParents`, parents that are still to be made are made to learn it. */
export function keyInGraph(draft: Draft, reference: KeyReference, makesParents = false): unknown {
  const known = ownKey(draft, reference) ?? keyFromAbove(draft, reference) ?? keyOfKnownParents(draft, reference);
  if (known !== undefined || !makesParents) return known ?? familyOf(draft).memo?.get(reference.role);
  for (const slot of parentsWith(draft, reference)) evaluate(draft, slot);
  return keyInGraph(draft, reference);
}

/** The tenant of the latest default of another type. A graph with no tenant takes it, so that it can use the default. */
export function keyOfDefaults(draft: Draft, { role }: KeyReference): unknown {
  const { env, mode } = draft.run;
  for (const { object, factory } of mode.director ? NONE : env.defaultObjects.toReversed()) {
    const holder = draft.top.plan.model.is(factory.model) ? undefined : env.references?.holderOf(factory.model, role);
    if (holder !== undefined) return toKey(draft, follow(object, holder));
  }
  return undefined;
}

/** The object that this one is a parent, grandparent and so on of. All of them agree on a tenant. */
export function familyOf(draft: Draft): Draft {
  const { parentLink, recipe } = draft.request;
  return parentLink && !recipe.count && !parentLink.slot.relation?.toMany ? familyOf(parentLink.parent) : draft;
}

/** The plain references to tenants that the object, the objects above it and their related objects have. */
export function tenantsAround({ parent, plan, sources }: Draft): readonly KeyReference[] {
  let found = parent ? tenantsAround(parent) : NONE;
  for (const { slot, reference } of plan.tenants)
    if (sources.bySlot[slot.index] !== undefined) found = [...found, reference];
  return found;
}

/** As `poolFor`, without the objects of another tenant than the graph's. If that is all of `reuse`, they stay. */
export function poolInTenant(draft: Draft, slot: Slot, factory: ResolvedFactory): readonly object[] | undefined {
  const pool = poolFor(draft, slot, factory);
  const tenants = pool ? tenantsAround(draft) : NONE;
  if (!pool || tenants.length === 0) return pool;
  const agreeing = tenants.reduce(keepAgreeing.bind(undefined, draft, factory.model), pool);
  return agreeing.length > 0 ? agreeing : draft.request.reused?.includes(pool[0] as object) ? pool : undefined;
}

function keepAgreeing(draft: Draft, model: Model, pool: readonly object[], reference: KeyReference): readonly object[] {
  const holder = draft.run.env.references?.holderOf(model, reference.role);
  if (holder === undefined) return pool;
  const known = keyInGraph(draft, reference);
  const reused = draft.request.reused?.filter(each => draft.run.modelOf(each)?.is(reference.target)) ?? [];
  const keys = (known === undefined ? reused.map(each => toKey(draft, each)) : [known]).map(key =>
    printOf(draft, key, true),
  );
  return pool.filter(object => {
    const key = toKey(draft, follow(object, holder));
    return key === undefined || keys.length === 0 || keys.includes(printOf(draft, key, true));
  });
}

/** The plain reference further up the graph that means the same as this relation, with the object that has it. */
export function referenceAbove(draft: Draft, relation: Slot): { above: Draft; slot: Slot } | undefined {
  const { model } = draft.plan;
  const isSame = ({ reference }: Slot): boolean =>
    reference?.isTenant === true && draft.run.env.references?.holderOf(model, reference.role) === relation.key;
  for (let above = draft.parent; above; above = above.parent) {
    const slot = above.plan.mapped.find(isSame);
    if (slot) return { above, slot };
  }
  return undefined;
}

function ownKey(draft: Draft, reference: KeyReference): unknown {
  const { plan, run } = draft;
  const plain = [...plan.slots.values()].find(slot => slot.reference?.role === reference.role);
  // A closure must wait for the other values of a schema.
  if (plain && plan.factory.schema) return toKey(draft, knownValue(draft, plain));
  if (plain) return toKey(draft, new DraftFillContext(draft).settled(plain.key));
  const relation = run.env.references?.holderOf(plan.model, reference.role);
  return relation === undefined ? undefined : toKey(draft, knownValue(draft, plan.slot(relation)));
}

function keyOfKnownParents(draft: Draft, reference: KeyReference): unknown {
  const { references, keyGuards } = draft.run.env;
  keyGuards.lift();
  const parents = parentsWith(draft, reference);
  const ahead = parents.filter(slot => isReadAhead(draft, slot));
  // The parents that the call gives decide first.
  for (const slot of [...parents.filter(each => !ahead.includes(each)), ...ahead]) {
    if (ahead.includes(slot)) evaluate(draft, slot);
    const holder = parentModels(slot)
      .map(target => references?.holderOf(target, reference.role))
      .find(Boolean);
    const parent = draft.memo?.get(referredBy(slot.key)) ?? knownValue(draft, slot);
    const key = toKey(draft, follow(unwrapped(parent), holder ?? ''));
    if (key !== undefined) return key;
  }
  return undefined;
}

function parentsWith({ plan, run }: Draft, { role }: KeyReference): Slot[] {
  return [...plan.slots.values()].filter(slot =>
    parentModels(slot).some(each => run.env.references?.holderOf(each, role)),
  );
}

function parentModels({ relation, reference }: Slot): readonly Model[] {
  if (reference) return [reference.target];
  return relation?.owning && !relation.toMany ? relation.targets : [];
}

/** Whether a parent may bring its own tenant, so that it must be known before other parents are made. */
function isReadAhead(draft: Draft, slot: Slot): boolean {
  if (!slot.reference) return poolAhead(draft, slot) !== undefined;
  const source = draft.sources.bySlot[slot.index];
  if (source !== REQUIRED_KEY) return source instanceof Association;
  return poolFor(draft, slot, defaultFactory(draft.run.env, slot.reference.target)) !== undefined;
}

function evaluate(draft: Draft, slot: Slot): void {
  if (slot.property && !slot.late && !draft.request.form.leavesOut(draft, slot))
    new DraftFillContext(draft).read(slot.key);
}

/** A slot's value, or else the entity or the overrides that it was given. */
function knownValue({ values, sources }: Draft, { index }: Slot): unknown {
  const source = sources.bySlot[index];
  const known = isPresent(values[index]) ? values[index] : source instanceof Layered ? source.top : source;
  return known instanceof Marker ? undefined : known;
}

function toKey({ run }: Draft, value: unknown): unknown {
  if (value instanceof Draft) value = value.object;
  if (!isObject(value)) return isConstant(value) && typeof value !== 'symbol' ? (value ?? undefined) : undefined;
  const model = run.modelOf(value);
  if (model) return model.keyOf(value) ?? undefined;
  return isData(value) || value instanceof Marker || value instanceof Promise ? undefined : value;
}
