import { toOptions, toRecipe } from '../definition/arguments.js';
import { decoratedClasses, Definition, definitions } from '../definition/definition.js';
import { extend, NONE, type Recipe } from '../definition/recipe.js';
import type { ResolvedFactory } from '../engine/plan/resolved-factory.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import { planFor } from '../engine/plan/plan.js';
import { errors, FactoryError } from '../errors.js';
import { state } from '../state.js';
import { execute } from '../strategies/execute.js';
import { builtIn, strategyNamed, type NamedStrategy } from '../strategies/index.js';
import { atomically } from '../strategies/saving/atomically.js';
import { messageOf, toList } from '../support/values.js';
import type { LintOptions } from '../types/testing.js';
import { pastStoredRows } from './past-stored-rows.js';
import { removeAll } from './persistence.js';

/** Returns how many factories and traits it tried. */
export function lintAndCount(options?: LintOptions): Promise<number> {
  return pastStoredRows(() => tryAll(options));
}

async function tryAll(options?: LintOptions): Promise<number> {
  const given = toOptions(options, ['factories', 'traits', 'strategy'], '`lint`');
  const strategy = given.strategy === undefined ? undefined : strategyNamed(given.strategy as string);
  const failures: { label: string; error: unknown }[] = [];
  let tried = 0;
  const check = async (label: string, work: () => Promise<void>): Promise<void> => {
    tried++;
    await work().catch((error: unknown) => failures.push({ label, error }));
  };

  for (const recipe of recipesOf(given.factories)) {
    const label = labelOf(recipe.factory);
    let factory: ResolvedFactory | undefined;
    await check(label, async () => tryOut((factory = resolveFactory(state, recipe.factory)), recipe, strategy));
    for (const [name, { attributes }] of given.traits && factory ? factory.traits : []) {
      const needsArguments = typeof attributes === 'function' && attributes.length > 1;
      if (!needsArguments)
        await check(`${label} + ${name}`, () =>
          tryOut(factory as ResolvedFactory, extend(recipe, { traits: [{ name, args: NONE }] }), strategy),
        );
    }
  }
  if (failures.length === 0) return tried;

  const list = failures.map(
    ({ label, error }) =>
      `\n\n- ${label}${error instanceof FactoryError ? ` [${error.code}]` : ''}: ${messageOf(error).replaceAll('\n', '\n  ')}`,
  );
  throw errors.lintFailed(
    `${failures.length} of ${tried} factories and traits failed:${list.join('')}`,
    '',
    new AggregateError(failures.map(({ error }) => error)),
  );
}

/** The recipes to try. An unknown name throws at once, since it is the caller's mistake and not a factory's. */
function recipesOf(chosen: unknown): Recipe[] {
  const sources = chosen === undefined ? definitions.entries().map(entry => entry.value) : toList(chosen);
  return [...new Set(sources)].map(source => {
    if (typeof source === 'string' && !definitions.get(source)) resolveFactory(state, source);
    return toRecipe(source, []);
  });
}

function labelOf(source: unknown): string {
  const definition = source instanceof Definition ? source : decoratedClasses.get(source as object);
  return typeof source === 'string' ? source : (definition ?? resolveFactory(state, source)).name;
}

async function tryOut(factory: ResolvedFactory, recipe: Recipe, chosen: NamedStrategy | undefined): Promise<void> {
  const savable = factory.model.isEntity
    ? state.databases.length > 0
    : [planFor(state, factory, recipe.traits).behaviour, ...(recipe.behaviours ?? [])].some(each => each.persist);
  const strategy = chosen && (savable || !chosen.saving) ? chosen : savable ? builtIn.create : builtIn.buildAsync;
  const before = state.saved.length;
  state.unique.push();
  try {
    await atomically(
      undefined,
      async scope => {
        await execute({ ...strategy, async: true, valueOnly: false }, recipe);
        // A rollback does not reach what `persist` saved elsewhere, nor a database without transactions.
        const elsewhere = (object: object): boolean =>
          state.selfSaving.has(object)
            ? state.selfSaving.get(object)?.request.behaviour.remove !== undefined
            : !scope.isTransactional;
        await removeAll(state.saved.slice(before).filter(elsewhere).reverse(), undefined, false);
      },
      true,
    );
  } finally {
    state.unique.pop();
  }
}
