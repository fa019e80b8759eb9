import { Literal, OMITTED, Refinement } from '../../definition/markers.js';
import { NONE, type Layer, type LayerFunction } from '../../definition/recipe.js';
import { inOrder, type Pending } from '../../support/eventually.js';
import { isConstant, isData, show } from '../../support/values.js';
import { runUserCode } from '../values/user-code.js';
import type { Draft } from '../graph/draft.js';
import type { PlannedLayer } from '../plan/plan.js';
import type { Slot } from '../plan/slot.js';
import { fillerOf, placeSchemaKeys } from '../values/plain-keys.js';
import { placeSchemaFillers } from './keep-rules.js';
import { checkKeys } from './unknown-keys.js';

/** Applies the layers of the definition and its traits that differ from object to object. */
export function applyDefinition(draft: Draft): Pending {
  const { plan } = draft;
  return plan.remaining.length > 0 ? inOrder(plan.remaining, draft, applyPlanned) : undefined;
}

function applyPlanned({ layer, args }: PlannedLayer, draft: Draft): unknown {
  const given = typeof args === 'number' ? draft.request.recipe.traits[args]?.args : args;
  return applyLayer(draft, layer, given ?? NONE, true);
}

/** Applies the caller's relations and overrides. */
export function applyCall(draft: Draft): Pending {
  const { recipe, form, reused } = draft.request;
  const takesOthers =
    reused ?? (draft.run.env.defaultObjects.length > 0 || draft.plan.model.constraints?.shared.length);
  if (!form.makesObject || takesOthers) draft.given = new Set();
  if (recipe.relations) for (const [key, groups] of recipe.relations) applyRelation(draft, key, new Refinement(groups));
  const layers = recipe.overrides as readonly Layer[];
  if (layers.length === 0 || (layers.length === 1 && settleConstants(draft, layers[0] as Layer))) return undefined;
  return inOrder(layers, draft, applyOverrides);
}

/**
 * A final layer that only puts constants in place of plain attributes needs no evaluating. Returns whether it is one.
 * This spares a definition that is written as an object a copy of its sources, an eighth of the time of `build`.
 */
function settleConstants({ plan, sources, values }: Draft, layer: Layer): boolean {
  if (typeof layer === 'function' || plan.model.constraints) return false;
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
    throw draft.invalid(`${draft.plan.model.name}.${key} is not a relation.`, 'Set it with `fill`, not `with`.');
  }
  draft.ownSources.apply({ [key]: refinement }, false, draft.given);
}

function applyOverrides(layer: Layer, draft: Draft): unknown {
  return applyLayer(draft, layer, NONE, false);
}

function applyLayer(draft: Draft, layer: Layer, args: readonly unknown[], declared: boolean): unknown {
  if (typeof layer !== 'function') return applyResult(draft, declared, layer);
  const work = args.length > 0 ? withArguments(layer, args) : layer;
  const result = runUserCode(draft, culpritOf(declared), work, draft.context);
  return result instanceof Promise
    ? result.then(applyResult.bind(undefined, draft, declared))
    : applyResult(draft, declared, result);
}

function withArguments(layer: LayerFunction, args: readonly unknown[]): LayerFunction {
  return f => layer(f, ...args);
}

function culpritOf(declared: boolean): string {
  return declared ? 'The function of a definition or trait' : 'The function of overrides';
}

function applyResult(draft: Draft, declared: boolean, attributes: unknown): void {
  if (isData(attributes)) return draft.ownSources.apply(attributes, declared, declared ? undefined : draft.given);
  throw draft.invalid(
    `${culpritOf(declared)} returned ${show(attributes, 0)}.`,
    'Return an object of attributes: `f => ({ ... })`.',
  );
}

/** Points a child back at its owner, fills what nothing set, and refuses unknown keys. */
export function completeSources(draft: Draft): undefined {
  const { plan, request } = draft;
  if (request.parentLink?.slot.relation?.inverse !== undefined)
    pointBack(draft, request.parentLink.parent, request.parentLink.slot);

  if (request.form.fillsGenerated) {
    for (const slot of plan.mapped) {
      if (draft.sources.bySlot[slot.index] === undefined && slot.property?.stubFiller !== undefined)
        draft.ownSources.place(slot, slot.property.stubFiller);
    }
  }
  for (const slot of plan.fillable)
    if (draft.sources.bySlot[slot.index] === undefined) draft.ownSources.place(slot, fillerOf(draft, slot));
  if (plan.factory.schema && draft.saving && plan.behaviour.autofill !== false)
    placeSchemaKeys(draft, plan.factory.schema);
  if (plan.factory.schema) placeSchemaFillers(draft, plan.factory.schema);
  // A `beforeInstantiate` hook may rename keys, so they are checked after it.
  const mayRename = request.form.makesObject && request.behaviour.hooks.beforeInstantiate.length > 0;
  if (draft.sources.hasUnknownKeys && !mayRename) checkKeys(draft);
  return undefined;
}

function pointBack(draft: Draft, owner: Draft, via: Slot): void {
  const back = draft.plan.slots.get(via.relation?.inverse ?? '');
  if (!back?.relation) return;
  if (!back.relation.toMany) {
    draft.ownSources.place(back, new Literal(owner.self));
    draft.values[back.index] = owner.request.form.makesObject ? (owner.object ?? owner) : owner;
  } else if (via.relation?.toMany && !draft.isOverridden(back.key)) draft.ownSources.place(back, OMITTED);
}
