import { EMPTY_RECIPE, extend, type Recipe } from '../../definition/recipe.js';
import { errors } from '../../errors.js';
import { after, inOrder, type Eventually, type Pending } from '../../support/eventually.js';
import { isData, isList, put, type Data } from '../../support/values.js';
import type { ResolvedFactory } from '../plan/resolved-factory.js';
import { choose } from '../graph/choice.js';
import type { Draft, ParentLink } from '../graph/draft.js';
import { keyInGraph, keyOfDefaults, poolInTenant } from '../graph/known-keys.js';
import { pinSharedKeys } from '../graph/shared-keys.js';
import { associatedFactory, resolveFactory, defaultFactory, modelFor } from '../plan/lookup.js';
import type { Link, Property } from '../model/model.js';
import { isPivotKey, type Slot } from '../plan/slot.js';
import { keyOfRelated, maySaveAhead, takesKey, tenantOfRelation, tenantWithKey, withKey } from './plain-keys.js';

/** Makes the object, or the list, that a slot of `draft` associates. */
export function makeRelated(draft: Draft, slot: Slot, recipe: Recipe, preceding?: number): Eventually<unknown> {
  const embedding = slot.property?.embedding;
  const initial = embedding?.initial();
  // The value of the owner's field initializer is the lowest layer of an embeddable.
  if (initial) recipe = { ...recipe, overrides: [{ ...initial }, ...recipe.overrides] };

  const factory = factoryOf(draft, slot, recipe);
  const link = { parent: draft, slot, factory, preceding };
  return recipe.count || !takesKey(draft, slot, factory.model) ? takeOrMake(link, recipe) : makeKey(link, recipe);
}

function makeKey(link: ParentLink, recipe: Recipe): Eventually<unknown> {
  const { parent, slot, factory } = link;
  return after(takeOrMake(link, withKey(parent, recipe)), entity => keyOfRelated(parent, slot, entity, factory.model));
}

function takeOrMake(link: ParentLink, recipe: Recipe): Eventually<unknown> {
  const { parent: draft, slot, factory } = link;
  const { run, plan } = draft;
  if (recipe.count) return makeNew(link, recipe);
  const { director } = run.mode;
  const tenant = tenantOfRelation(draft, slot);
  const pool = poolInTenant(draft, slot, factory);
  if (tenant && !director) {
    const key = keyInGraph(draft, tenant) ?? (pool ? undefined : keyOfDefaults(draft, tenant));
    if (tenant.target.mayHaveKey?.(key))
      return tenantWithKey(draft, tenant.target, key, own => makeNew(link, extend(recipe, { overrides: [own] })));
  }
  if (pool) return plan.model.constraints && slot.relation ? choose(draft, slot, pool) : run.env.random.pick(pool);
  if (tenant && maySaveAhead(draft, tenant, recipe)) recipe = withKey(draft, recipe);
  if (!director) return makeNew(link, recipe);
  return after(director.supply(draft, slot, factory), found => found ?? makeNew(link, recipe));
}

function makeNew(link: ParentLink, recipe: Recipe): Eventually<unknown> {
  const { parent: draft, slot } = link;
  const { run } = draft;
  if (draft.plan.model.constraints) recipe = pinSharedKeys(draft, slot, recipe);
  const from = run.drafts.length;
  const result = run.evaluator.evaluate(run, recipe, link);
  // A strategy that cannot wait for the database makes a stub instead.
  if (!recipe.saved || !run.mode.async) return result;
  return after(result, value => run.evaluator.saveNow(run, from).then(() => value));
}

function factoryOf(draft: Draft, slot: Slot, recipe: Recipe): ResolvedFactory {
  const { env } = draft.run;
  const targets = slot.relation?.targets;
  if (recipe.factory === undefined) {
    const embedding = slot.property?.embedding;
    if (embedding)
      return defaultFactory(env, embedding.modelFor(Object.assign({}, ...recipe.overrides.filter(isData)) as Data));
    if (slot.reference) return defaultFactory(env, slot.reference.target);
    if (!targets && recipe.declaredType) return associatedFactory(env, slot.key, [modelFor(env, recipe.declaredType)]);
    return (slot.defaultFactory ??= associatedFactory(env, slot.key, targets));
  }
  const factory = resolveFactory(env, recipe.factory);
  if (!targets || targets.some(target => factory.model.is(target))) return factory;
  const wanted = targets.map(target => target.name).join(' or ');
  throw errors.invalidInput(
    `${draft.plan.model.name}.${slot.key} holds a ${wanted}, but "${factory.name}" makes a ${factory.model.name}.`,
    `Name a factory of ${wanted}.`,
  );
}

function pivotColumnsOf(target: Draft | undefined): Data {
  const columns: Data = {};
  for (const [key, value] of Object.entries(target?.attributes() ?? {})) {
    if (key === 'pivot' && isData(value)) Object.entries(value).forEach(([column, each]) => put(columns, column, each));
    else if (isPivotKey(key)) put(columns, key.slice('pivot.'.length), value);
  }
  return columns;
}

/** Makes the entities that join `draft`'s object to its targets, when the pivot table has columns of its own. */
export function makePivots(slot: Slot, draft: Draft): Pending {
  const targets = draft.values[slot.index];
  const pivot = slot.relation?.pivot;
  if (!pivot || !isList(targets)) return undefined;
  const link = { parent: draft, slot: slot.inner, factory: defaultFactory(draft.run.env, pivot.model) };
  return inOrder([...new Set(targets)], undefined, target => {
    const { run, object, pivotTargets } = draft;
    const columns = pivotColumnsOf(pivotTargets?.get(target));
    const ends = { [pivot.ownerKey]: object, [pivot.targetKey]: target };
    return run.evaluator.evaluate(run, { ...EMPTY_RECIPE, overrides: [columns, ends] }, link);
  });
}

/** The object further up a chain of to-one relations that a required relation can point back at. */
export function ancestorFor(draft: Draft, slot: Slot): Draft | undefined {
  const targets = slot.relation?.targets ?? [];
  const hasPools = draft.request.reused ?? draft.run.env.defaultObjects.length > 0;
  if (hasPools && poolInTenant(draft, slot, factoryOf(draft, slot, EMPTY_RECIPE))) return undefined;

  const chain = [{ from: draft, slot }];
  for (let current = draft; ;) {
    const { model } = current.plan;
    if (targets.some(target => model.is(target))) {
      if (chain.every(step => step.slot.relation?.required)) reportCircle(current, chain.reverse());
      return current;
    }
    const { parentLink } = current.request;
    if (!parentLink?.slot.relation?.owning || parentLink.slot.relation.toMany) return undefined;
    // An object that is saved on its own cannot wait for its owner.
    if (current.request.recipe.saved || parentLink.parent.request.form !== current.request.form) return undefined;
    current = parentLink.parent;
    chain.push({ from: current, slot: parentLink.slot });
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
