import { Literal, OMITTED, Refinement } from '../../definition/markers.js';
import { NONE, type Layer } from '../../definition/recipe.js';
import { globalTraits } from '../../definition/traits.js';
import { errors, locate } from '../../errors.js';
import { after, inOrder, isThenable, type Pending } from '../../support/eventually.js';
import { isConstant, isData, show, type Data } from '../../support/values.js';
import { attempt } from '../values/user-code.js';
import type { Draft } from '../graph/draft.js';
import type { PlannedLayer } from '../plan/plan.js';
import { isPivotKey, type Slot } from '../plan/slot.js';
import { Sources } from '../plan/sources.js';

/** Applies the layers of the definition and its traits that differ from object to object. */
export function applyPlan(draft: Draft): Pending {
  const { plan } = draft;
  if (draft.request.recipe.nullable) return applyWithNulls(draft);
  return plan.remaining.length > 0 ? inOrder(plan.remaining, draft, applyPlanned) : undefined;
}

/** Nulls go between the definition and what the call asks for. */
function applyWithNulls(draft: Draft): Pending {
  const { plan } = draft;
  draft.sources = new Sources(plan);
  const nulls: Data = Object.fromEntries(
    plan.mapped.filter(slot => slot.property?.nullable).map(slot => [slot.key, null]),
  );
  const layers = [
    ...plan.layers.filter(each => !each.fromCall),
    { layer: nulls, args: NONE, fromCall: true },
    ...plan.layers.filter(each => each.fromCall),
  ];
  return inOrder(layers, draft, applyPlanned);
}

function applyPlanned({ layer, args }: PlannedLayer, draft: Draft): unknown {
  return applyLayer(
    draft,
    layer,
    typeof args === 'number' ? (draft.request.recipe.traits[args]?.args ?? NONE) : args,
    true,
  );
}

/** Applies the caller's relations and overrides. */
export function applyRecipe(draft: Draft): Pending {
  const { recipe, form, reused } = draft.request;
  if (form === 'attributes' || reused) draft.given = new Set();
  if (recipe.relations) for (const [key, groups] of recipe.relations) applyRelation(draft, key, new Refinement(groups));
  const layers = recipe.overrides as readonly Layer[];
  if (layers.length === 0 || (layers.length === 1 && settleConstants(draft, layers[0] as Layer))) return undefined;
  return inOrder(layers, draft, applyOverrides);
}

/** A final layer that only puts constants in place of plain attributes needs no evaluating. Returns whether it is one. */
function settleConstants({ plan, sources, values }: Draft, layer: Layer): boolean {
  if (typeof layer === 'function') return false;
  for (const key in layer) {
    const slot = plan.slot(key);
    const value = layer[key];
    if (!isConstant(value) || !slot.isPlain || sources.bySlot[slot.index] === undefined) return false;
    values[slot.index] = value;
  }
  return true;
}

function applyRelation(draft: Draft, key: string, refinement: Refinement): void {
  const slot = draft.plan.slot(key);
  if (slot.property && !slot.structured) {
    throw locate(
      errors.invalidInput(`${draft.plan.model.name}.${key} is not a relation.`, 'Set it with `fill`, not `with`.'),
      draft.site(),
    );
  }
  draft.ownSources.apply({ [key]: refinement }, false, draft.given);
}

function applyOverrides(layer: Layer, draft: Draft): unknown {
  return applyLayer(draft, layer, NONE, false);
}

function applyLayer(draft: Draft, layer: Layer, args: readonly unknown[], declared: boolean): unknown {
  const given = declared ? undefined : draft.given;
  if (typeof layer !== 'function') return draft.ownSources.apply(layer, declared, given);
  const culprit = declared ? 'The function of a definition or trait' : 'The function of overrides';
  return after(
    attempt(draft, culprit, () => layer(draft.context, ...args)),
    attributes => {
      if (isData(attributes)) return draft.ownSources.apply(attributes, declared, given);
      throw locate(
        errors.invalidInput(
          `${culprit} returned ${show(attributes, 0)}.`,
          'Return an object of attributes: `f => ({ ... })`.',
        ),
        draft.site(),
      );
    },
  );
}

/** Points a child back at its owner, fills what nothing set, and refuses unknown keys. */
export function completeSources(draft: Draft): undefined {
  const { plan, request } = draft;
  if (request.parentLink?.slot.relation?.inverse !== undefined)
    pointBack(draft, request.parentLink.parent, request.parentLink.slot);

  if (request.form === 'stub') {
    for (const slot of plan.mapped) {
      if (draft.sources.bySlot[slot.index] === undefined && slot.property?.stubFiller !== undefined)
        draft.ownSources.place(slot, slot.property.stubFiller);
    }
  }
  for (const slot of plan.fillable)
    if (draft.sources.bySlot[slot.index] === undefined) draft.ownSources.place(slot, slot.property?.filler);
  // A `beforeInstantiate` hook may rename keys, so they are checked after it.
  if (
    draft.sources.hasUnknownKeys &&
    (request.behaviour.hooks.beforeInstantiate.length === 0 || request.form === 'attributes')
  )
    checkKeys(draft);
  return undefined;
}

function pointBack(draft: Draft, owner: Draft, via: Slot): void {
  const back = draft.plan.slots.get(via.relation?.inverse ?? '');
  if (!back?.relation) return;
  if (!back.relation.toMany) {
    draft.ownSources.place(back, new Literal(owner.self));
    draft.values[back.index] = owner.request.form === 'attributes' ? owner : (owner.object ?? owner);
  } else if (
    via.relation?.toMany &&
    !draft.request.recipe.relations?.has(back.key) &&
    !draft.request.recipe.overrides.some(layer => isData(layer) && back.key in layer)
  ) {
    draft.ownSources.place(back, OMITTED);
  }
}

export function checkKeys(draft: Draft): void {
  const { model } = draft.plan;
  const { unknownKeys = 'error', instantiate, hooks } = draft.request.behaviour;
  const takesAnything =
    typeof instantiate === 'function' ||
    instantiate?.method !== undefined ||
    (hooks.beforeInstantiate.length > 0 && draft.request.form === 'attributes');
  for (const slot of draft.sources.order) {
    const { key } = slot;
    if (slot.role !== 'unknown' || typeof draft.values[slot.index] === 'symbol') continue;
    if (model.shape?.accepts(key) || (model.open && isNamedByTrait(draft, key))) slot.role = 'attribute';
    else if (isPivotKey(key) && draft.request.parentLink?.slot.relation?.pivot) continue;
    else if (
      unknownKeys !== 'ignore' &&
      !(unknownKeys !== 'error' && unknownKeys.includes(key)) &&
      !(takesAnything && slot.named)
    ) {
      const known = [...draft.plan.slots.values()].filter(each => each.role !== 'unknown').map(each => each.key);
      const fix = isPivotKey(key)
        ? 'Pivot columns need a many-to-many relation whose `pivotEntity` has them.'
        : undefined;
      throw locate(
        errors.unknownAttribute(key, model.shape ? model.name : `"${draft.plan.resolved.name}"`, known, fix),
        draft.site(),
      );
    }
  }
}

function isNamedByTrait(draft: Draft, key: string): boolean {
  const traits = [...draft.plan.resolved.traits.values(), ...globalTraits.entries().map(entry => entry.value)];
  return traits.some(({ attributes }) => {
    try {
      const named: unknown = typeof attributes === 'function' ? attributes(draft.context) : attributes;
      if (isThenable(named)) named.then(undefined, () => undefined);
      return isData(named) && Object.hasOwn(named, key);
    } catch {
      return false; // A trait that needs arguments shows its keys only when it is applied.
    }
  });
}
