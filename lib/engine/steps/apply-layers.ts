import { Refinement } from '../../definition/markers.js';
import { NONE, type Layer, type LayerFunction } from '../../definition/recipe.js';
import { inOrder, type Pending } from '../../support/eventually.js';
import { isConstant, isData, show, type Data } from '../../support/values.js';
import { runUserCode } from '../values/user-code.js';
import type { Draft } from '../graph/draft.js';
import type { PlannedLayer } from '../plan/plan.js';
import { Sources } from '../plan/sources.js';

/** Applies the layers of the definition and its traits that differ from object to object. */
export function applyDefinition(draft: Draft): Pending {
  const { plan } = draft;
  if (draft.request.recipe.nullable) return applyWithNulls(draft);
  return plan.remaining.length > 0 ? inOrder(plan.remaining, draft, applyPlanned) : undefined;
}

/** Sets nullable properties to null, above the definition's layers and below the call's. */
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
