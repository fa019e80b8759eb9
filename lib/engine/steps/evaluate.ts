import { combine, type CombinedBehaviour } from '../../definition/behaviour.js';
import { extend, LateInput, type Recipe } from '../../definition/recipe.js';
import { errors, locate } from '../../errors.js';
import { after, inOrder, type Eventually } from '../../support/eventually.js';
import type { ResolvedFactory } from '../plan/resolved-factory.js';
import type { Draft, Form, Request, ParentLink } from '../graph/draft.js';
import { resolveFactory } from '../plan/lookup.js';
import { make } from './pipeline.js';
import { planFor, type Plan } from '../plan/plan.js';
import { HeapForecast, WARM_UP_OBJECTS } from '../graph/heap-forecast.js';
import type { Run } from '../graph/run.js';
import { FORMS } from './forms.js';

/** Makes what a recipe asks for: one object, or a list. */
export function evaluate(run: Run, recipe: Recipe, parentLink?: ParentLink): Eventually<unknown> {
  const factory = parentLink ? parentLink.factory : resolveFactory(run.env, recipe.factory);
  if (recipe.count) return makeList(run, factory, recipe, parentLink);
  const offset = recipe.offset ?? 0;
  return make(requestFor(run, factory, recipe, parentLink, offset), offset);
}

function makeList(run: Run, factory: ResolvedFactory, recipe: Recipe, parentLink?: ParentLink): Eventually<unknown[]> {
  const { offset = 0, count: range = [1, 1] } = recipe;
  // An empty association returns before its factory is checked, so it cannot fail its owner.
  if (parentLink && range[1] === 0) return [];
  run.expect(range[1]);
  if (range[0] !== range[1]) run.randomCounts++;
  const list = new Array<unknown>(run.env.random.between(range)).fill(undefined);
  const shared = hasLateInput(recipe) ? undefined : requestFor(run, factory, recipe, parentLink, offset);
  const { objects: before, randomCounts } = run;
  let made = 0;
  let firstSize = 0;
  let nextCheck = 1;
  let forecast: HeapForecast | undefined;
  const keep = (object: unknown): void => {
    list[made++] = object;
    if (made !== nextCheck) return;
    // If the first two graphs have the same size, the total is predicted and checked against the limit now.
    if (made === 1) firstSize = run.objects - before;
    if (made === 2 && shared && run.objects - before === 2 * firstSize && run.randomCounts === randomCounts)
      run.expect(firstSize * (list.length - 2));
    const isMeasurable = run.objects - before >= WARM_UP_OBJECTS && made < list.length;
    nextCheck = isMeasurable ? (forecast ??= new HeapForecast(run, list.length)).check(made) : 2 * made;
  };
  const pending = inOrder(list, undefined, () =>
    after(make(shared ?? requestFor(run, factory, recipe, parentLink, offset + made), offset + made), keep),
  );
  return after(pending, () => list);
}

function hasLateInput({ overrides }: Recipe): boolean {
  for (let i = 0; i < overrides.length; i++) if (overrides[i] instanceof LateInput) return true;
  return false;
}

function requestFor(
  run: Run,
  factory: ResolvedFactory,
  recipe: Recipe,
  parentLink: ParentLink | undefined,
  index: number,
): Request {
  const above = parentLink?.parent.request;
  const depth = above ? above.depth + 1 : 1;
  const list = hasLateInput(recipe) ? recipe : undefined;
  let plan: Plan;
  let behaviour: CombinedBehaviour;
  let form: Form;
  try {
    if (parentLink && depth > run.env.limits.depth) throw tooDeep(parentLink, recipe);
    if (list) recipe = readInput(recipe, factory, index);
    plan = planFor(run.env, factory, recipe.traits, recipe.nullable);
    if (plan.model.refusal !== undefined)
      throw errors.invalidInput(plan.model.refusal, 'Make the entities behind it instead.');
    behaviour = recipe.behaviours ? combine([...plan.behaviours, ...recipe.behaviours]) : plan.behaviour;
    form = parentLink ? formOf(parentLink, plan, recipe) : run.mode.form;
    form.check?.(plan, behaviour);
  } catch (error) {
    const path = parentLink ? parentLink.parent.site(parentLink.slot).path : factory.name;
    throw locate(error, { path, definedAt: factory.definition.definedAt });
  }
  // Attributes leave out an object that was made only for a closure to read, so it is not saved either.
  const forced = parentLink?.parent.forced?.has(parentLink.slot) && !above?.form.makesObject;
  return {
    run,
    recipe,
    list,
    parentLink,
    plan,
    behaviour,
    form,
    saving: above ? (recipe.saved === true && run.mode.async) || (above.saving && !forced) : run.mode.saving,
    depth,
    reused: recipe.reused ? [...recipe.reused, ...(above?.reused ?? [])] : above?.reused,
    em: recipe.em ?? above?.em,
  };
}

function readInput(recipe: Recipe, factory: ResolvedFactory, index: number): Recipe {
  return recipe.overrides.reduce<Recipe>(
    (read, layer) => extend(read, layer instanceof LateInput ? layer.read(factory, index) : { overrides: [layer] }),
    { ...recipe, overrides: [] },
  );
}

function formOf(parentLink: ParentLink, plan: Plan, recipe: Recipe): Form {
  const { run, request } = parentLink.parent;
  if (recipe.saved) return run.mode.async ? FORMS.instances : FORMS.stubs;
  return request.form.formOfAssociated(parentLink, plan);
}

/** The error for too deep a graph: a cycle if one association repeats with the same overrides, else the limit. */
function tooDeep(parentLink: ParentLink, recipe: Recipe): Error {
  const drafts: Draft[] = [];
  for (let draft: Draft | undefined = parentLink.parent; draft; draft = draft.parent) drafts.unshift(draft);
  const repeats = drafts.filter(({ request }) => request.parentLink?.slot === parentLink.slot);
  const endless =
    repeats.length > 2 &&
    repeats
      .slice(-2)
      .every(({ request }) => request.recipe.overrides.at(-1) === recipe.overrides.at(-1) && !request.recipe.relations);
  const shown = endless ? repeats[1] : drafts[Math.min(4, drafts.length - 1)];
  const site = { ...parentLink.parent.site(), path: `${shown?.path} > ...` };
  const fix = 'Take one association out, or move it into a trait.';
  if (endless) return locate(errors.cycle('These factories require each other without end.', fix), site);
  const { depth } = parentLink.parent.run.env.limits;
  return locate(errors.limitExceeded(`The graph is nested more than ${depth} levels deep.`, 'depth'), site);
}
