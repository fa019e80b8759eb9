import { Association, Marker, Refinement, Optional } from '../../definition/markers.js';
import { EMPTY_RECIPE, extend, type Recipe } from '../../definition/recipe.js';
import { errors } from '../../errors.js';
import { after, mapInOrder, type Eventually } from '../../support/eventually.js';
import { isData, isIterable, isList, isObject, show, type Data } from '../../support/values.js';
import { REQUIRED_RELATION } from '../model/computed.js';
import type { Draft } from '../graph/draft.js';
import { ancestorFor, makeRelated } from './associated.js';
import type { Slot } from '../plan/slot.js';
import { Layered } from '../plan/sources.js';
import { LEFT_OUT, Suspension } from '../graph/states.js';
import { callReplacing } from './replaced.js';
import { callClosure } from './user-code.js';

type Recipes = readonly Recipe[];

const DEFAULT = [EMPTY_RECIPE];

export function leaveOut(draft: Draft, slot: Slot, source: unknown, below: unknown): symbol {
  draft.ownSources.bySlot[slot.index] = below === undefined ? source : new Layered(source, below);
  return LEFT_OUT;
}

/** The value of a relation, an embeddable or a nested factory. */
export function resolveStructure(draft: Draft, slot: Slot, source: unknown, below: unknown): Eventually<unknown> {
  if (source instanceof Marker && draft.request.form.leavesOut(draft, slot))
    return leaveOut(draft, slot, source, below);
  const { toMany } = slot;
  if (source === undefined || source === null) return source === null && slot.relation?.toMany ? [] : source;
  // A test may give a DTO an invalid value on purpose, so it is passed through.
  if (toMany && draft.plan.model.open && !isList(source) && !(source instanceof Marker)) return source;
  if (source instanceof Association && toMany === false && !source.recipe.count)
    return makeRelated(draft, slot, source.recipe);
  if (source === REQUIRED_RELATION) return ancestorFor(draft, slot) ?? makeRelated(draft, slot, EMPTY_RECIPE);
  return resolveOnTop(draft, slot, source, below);
}

/** Resolves overrides, refinements and given objects, alone or in a list, against the lower layers' recipes. */
function resolveOnTop(draft: Draft, slot: Slot, source: unknown, below: unknown): Eventually<unknown> {
  const { toMany } = slot;
  const bases = inheritedRecipes(draft, slot, below);
  if (!(toMany ?? asksForList(source, bases))) return resolveOne(draft, slot, source, bases);
  if (toMany === undefined && isData(source)) return draft.run.evaluator.resolve(draft, slot, source);

  if (slot.relation && typeof source === 'number') {
    throw errors.invalidInput(
      `${draft.plan.model.name}.${slot.key} is a collection, but got the number ${source}.`,
      `Write \`many(${source})\` for a count, or \`[${source}]\` for a key.`,
    );
  }
  const items = isIterable(source) && !(source instanceof Marker) ? [...source] : [source];
  return concatenate(items, 0, (item, offset) => resolveItem(draft, slot, item, bases, offset));
}

function asksForList(source: unknown, bases: Recipes): boolean {
  if (source instanceof Association) return source.recipe.count !== undefined;
  if (isList(source) || bases[0]?.count) return true;
  return source instanceof Refinement && source.groups.some(group => group.count);
}

/** Joins the lists that `make` gives for each item. `make` is told the position of its first object in the whole. */
function concatenate<T>(
  items: readonly T[],
  offset: number,
  make: (item: T, offset: number) => Eventually<unknown>,
): Eventually<unknown[]> {
  const lists = mapInOrder(items, item =>
    after(make(item, offset) as Eventually<unknown[]>, made => {
      offset += made.length;
      return made;
    }),
  );
  return after(lists, made => made.flat());
}

function resolveOne(draft: Draft, slot: Slot, source: unknown, bases: Recipes, offset?: number): Eventually<unknown> {
  if (source instanceof Association) return makeOne(draft, slot, [source.recipe]);
  if (source instanceof Refinement) return makeOne(draft, slot, refine(bases, source.groups));
  if (!isData(source) || draft.isSaved(source) || draft.run.isRow(source)) return given(draft, slot, source);
  const recipe = { ...withOverrides(bases[0] ?? EMPTY_RECIPE, source), count: undefined };
  const made = makeRelated(draft, slot, recipe, offset);
  return slot.structured ? made : after(made, object => (isWhole(draft, source, object) ? source : object));
}

/** Whether `source` is a finished plain object and not overrides: the factory added no key to it. */
function isWhole(draft: Draft, source: Data, made: unknown): boolean {
  return (
    isData(made) &&
    !draft.isSaved(made) &&
    Object.keys(made).every(
      key => Object.hasOwn(source, key) && !(source[key] instanceof Marker) && typeof source[key] !== 'function',
    )
  );
}

function makeOne(draft: Draft, slot: Slot, recipes: Recipes): Eventually<unknown> {
  const [recipe = EMPTY_RECIPE] = recipes;
  const { count } = recipe;
  if (recipes.length > 1 || (count && count[1] > 1)) {
    throw errors.invalidInput(
      `${draft.plan.model.name}.${slot.key} holds one object, but was asked for several.`,
      'Use `associate`, or `with` without a count.',
    );
  }
  if (!count) return makeRelated(draft, slot, recipe);
  return after(makeRelated(draft, slot, recipe), list => (list as unknown[])[0] ?? null);
}

function resolveItem(draft: Draft, slot: Slot, item: unknown, bases: Recipes, offset: number): Eventually<unknown[]> {
  if (item instanceof Association || item instanceof Refinement) {
    const recipes = item instanceof Association ? [item.recipe] : refine(bases, item.groups);
    return concatenate(recipes, offset, (recipe, from) =>
      makeRelated(draft, slot, recipe.count ? recipe : { ...recipe, count: [1, 1] }, from),
    );
  }
  if (item instanceof Marker || item instanceof Promise)
    return after(draft.run.evaluator.resolve(draft, slot.structured ? slot : slot.inner, item), value =>
      value === undefined || value === null ? [] : [value].flat(),
    );
  return after(resolveOne(draft, slot, item, bases, offset), object => [object]);
}

/** An object or key that the user supplied. */
function given(draft: Draft, slot: Slot, value: unknown): unknown {
  const { property, relation } = slot;
  // A constructor may make the embeddable out of a plain value.
  if (property?.embedding && !isObject(value) && !draft.plan.model.open && !mayWrap(draft, slot)) {
    throw errors.invalidInput(
      `${draft.plan.model.name}.${slot.key} is an embeddable, but got ${show(value)}.`,
      'Give an instance, or an object of its fields.',
    );
  }
  if (!property || !relation || draft.run.isRow(value)) return value;
  const keepsKey = relation.holdsKey || !draft.request.form.makesObject;
  return keepsKey && !isObject(value) ? value : draft.plan.model.target(property, value, draft);
}

function mayWrap({ plan, request }: Draft, { key, property }: Slot): boolean {
  const { shape } = plan.model;
  const type = property?.embedding?.modelFor({}).shape?.target;
  return !request.behaviour.instantiate && shape !== undefined && type !== undefined && shape.makesFromValue(key, type);
}

function withOverrides(recipe: Recipe, overrides: Data): Recipe {
  return extend(recipe, { overrides: [overrides] });
}

/** Extends each base recipe with each group. A group that names its own factory ignores the bases. */
function refine(bases: readonly Recipe[], groups: readonly Recipe[]): Recipe[] {
  return groups.flatMap(group => {
    if (group.factory !== undefined) return [group];
    // The caller asked for objects, so a definition's `many(0)` counts as one.
    return bases.map(base => extend(base.count?.[1] === 0 ? { ...base, count: [1, 1] } : base, group));
  });
}

/** What the lower layers of a slot would have made, for a higher one to refine. */
function inheritedRecipes(draft: Draft, slot: Slot, source: unknown, below?: unknown): readonly Recipe[] {
  if (source === undefined) return DEFAULT;
  if (source instanceof Association) return [source.recipe];
  // An overridden closure does not run, unless it holds the defaults that an embeddable merges with.
  const merges = slot.property?.embedding?.list === false;
  if (source instanceof Layered) {
    const top =
      merges && typeof source.top === 'function'
        ? defaultsFrom(draft, slot, source.top, () => callReplacing(draft, slot, source))
        : source.top;
    return inheritedRecipes(draft, slot, top, source.below);
  }
  if (source instanceof Optional) return inheritedRecipes(draft, slot, source.value, below);
  const bases = inheritedRecipes(draft, slot, below);
  if (source instanceof Refinement) return refine(bases, source.groups);
  if (isData(source)) return bases.map(base => withOverrides(base, source));

  if (!merges) return bases;
  if (typeof source === 'function') {
    const defaults = defaultsFrom(draft, slot, source, () => callClosure(draft, source));
    return inheritedRecipes(draft, slot, defaults, below);
  }
  if (!isObject(source) || source instanceof Marker) return bases;
  return [withOverrides({ ...EMPTY_RECIPE, factory: source.constructor }, { ...source })];
}

function defaultsFrom(draft: Draft, slot: Slot, closure: object, call: () => unknown): unknown {
  const memo = (draft.memo ??= new Map());
  const key = `defaults of ${slot.key} ${String(closure)}`;
  if (memo.has(key)) return memo.get(key);
  const result = call();
  if (result instanceof Promise) throw new Suspension(result.then(value => memo.set(key, value)));
  memo.set(key, result);
  return result;
}
