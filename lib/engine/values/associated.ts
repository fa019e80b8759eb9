import { extend, type Recipe } from '../../definition/recipe.js';
import { errors } from '../../errors.js';
import { after, type Eventually } from '../../support/eventually.js';
import { isData, put, type Data } from '../../support/values.js';
import type { Blueprint } from '../plan/resolved-factory.js';
import type { Draft } from '../graph/draft.js';
import { associatedBlueprint, blueprintFor, defaultBlueprint, modelFor } from '../plan/lookup.js';
import type { Link, Property } from '../model/model.js';
import { isPivotKey, type Slot } from '../plan/slot.js';

/** Makes the object, or the list, that a slot of `draft` associates. */
export function makeRelated(draft: Draft, slot: Slot, recipe: Recipe, preceding?: number): Eventually<unknown> {
  const { run } = draft;
  const embedding = slot.property?.embedding;
  const initial = embedding?.initial();
  // What the owner's initializer says is the lowest layer of an embeddable.
  if (initial) recipe = { ...recipe, overrides: [{ ...initial }, ...recipe.overrides] };

  const blueprint = factoryOf(draft, slot, recipe);
  const reused = draft.order.reused && !recipe.count && !draft.given?.has(slot) && reusedFor(draft, slot, blueprint);
  if (reused) return reused;
  if (recipe.saved && !run.mode.async) throw errors.asyncInSync('`.saved()`', run.mode.name);

  const from = run.drafts.length;
  const made = slot.relation?.pivot ? [] : undefined;
  const result = run.evaluate(run, recipe, { parent: draft, slot, blueprint, preceding, made });
  if (!made && !recipe.saved) return result;
  return after(result, value => {
    for (const child of made ?? []) keepPivotColumns(draft, child);
    return recipe.saved ? run.saveNow(run, from).then(() => value) : value;
  });
}

function factoryOf(draft: Draft, slot: Slot, recipe: Recipe): Blueprint {
  const { env } = draft.run;
  const targets = slot.relation?.targets;
  if (recipe.factory === undefined) {
    const embedding = slot.property?.embedding;
    if (embedding)
      return defaultBlueprint(env, embedding.modelFor(Object.assign({}, ...recipe.overrides.filter(isData)) as Data));
    if (!targets && recipe.declaredType)
      return associatedBlueprint(env, slot.key, [modelFor(env, recipe.declaredType)]);
    return (slot.defaultFactory ??= associatedBlueprint(env, slot.key, targets));
  }
  const blueprint = blueprintFor(env, recipe.factory);
  if (!targets || targets.some(target => blueprint.model.is(target))) return blueprint;
  const wanted = targets.map(target => target.name).join(' or ');
  throw errors.invalidInput(
    `${draft.plan.model.name}.${slot.key} holds a ${wanted}, but "${blueprint.name}" makes a ${blueprint.model.name}.`,
    `Name a factory of ${wanted}.`,
  );
}

function reusedFor(draft: Draft, slot: Slot, blueprint: Blueprint): unknown {
  const { env } = draft.run;
  const types = (slot.relation?.targets.length === 1 ? slot.relation.targets : [blueprint.model]).flatMap(
    model => model.shape?.target ?? [],
  );
  const fitting = draft.order.reused?.filter(entity => types.some(type => entity instanceof type)) ?? [];
  return fitting.length > 0 && env.random.pick(fitting);
}

function keepPivotColumns(owner: Draft, child: Draft): void {
  const columns: Data = {};
  for (const [key, value] of Object.entries(child.attributes())) {
    if (key === 'pivot' && isData(value)) Object.entries(value).forEach(([column, each]) => put(columns, column, each));
    else if (isPivotKey(key)) put(columns, key.slice('pivot.'.length), value);
  }
  (owner.pivots ??= new Map()).set(child.object, columns);
}

/** Makes the entity that joins `draft`'s object to `target`, when the pivot table has columns of its own. */
export function makePivot(draft: Draft, slot: Slot, target: unknown): Eventually<unknown> {
  const { run } = draft;
  const pivot = slot.relation?.pivot;
  if (!pivot) return undefined;
  const ends = { [pivot.ownerKey]: draft.object, [pivot.targetKey]: target };
  const recipe = extend({ traits: [], overrides: [draft.pivots?.get(target) ?? {}] }, { overrides: [ends] });
  return run.evaluate(run, recipe, {
    parent: draft,
    slot: slot.inner,
    blueprint: defaultBlueprint(run.env, pivot.model),
  });
}

/** The object further up a chain of to-one relations that a required relation can point back at. */
export function ancestorFor(draft: Draft, slot: Slot): Draft | undefined {
  const targets = slot.relation?.targets ?? [];
  if (draft.order.reused && reusedFor(draft, slot, factoryOf(draft, slot, { traits: [], overrides: [] })))
    return undefined;

  const chain = [{ from: draft, slot }];
  for (let current = draft; ;) {
    const { model } = current.plan;
    if (targets.some(target => model.is(target))) {
      if (chain.every(step => step.slot.relation?.required)) reportCircle(current, chain.reverse());
      return current;
    }
    const { origin } = current.order;
    if (!origin?.slot.relation?.owning || origin.slot.relation.toMany) return undefined;
    // An object that is saved on its own cannot wait for its owner.
    if (current.order.recipe.saved || origin.parent.order.form !== current.order.form) return undefined;
    current = origin.parent;
    chain.push({ from: current, slot: origin.slot });
  }
}

function reportCircle(first: Draft, chain: readonly { from: Draft; slot: Slot }[]): void {
  (first.waiting ??= []).push(() => {
    const links = chain.map(({ from, slot }, i): Link => ({
      object: from.object as object,
      property: slot.property as Property,
      target: (chain[i + 1]?.from ?? first).object as object,
    }));
    first.closeCircle(links);
  });
}
