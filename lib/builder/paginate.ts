import { toOptions, toRecipe } from '../definition/arguments.js';
import { errors } from '../errors.js';
import { state } from '../state.js';
import { execute } from '../strategies/execute.js';
import { builtIn } from '../strategies/index.js';
import { show } from '../support/values.js';
import type { Page, PageOptions } from '../types/builder.js';
import type { EntityOf, FactorySource } from '../types/names.js';

/** Builds one page of an API response, with figures that agree with one another. `f.index` counts across pages. */
export function paginate<S extends FactorySource>(factory: S, options?: PageOptions): Page<EntityOf<S>> {
  const recipe = toRecipe(factory, []);
  const given = toOptions(options, ['page', 'perPage', 'total'], '`paginate`');
  const page = whole('page', given.page ?? 1, 1);
  const perPage = whole('perPage', given.perPage ?? 10, 1);
  const total = whole('total', given.total ?? (recipe.count ? state.random.between(recipe.count) : page * perPage), 0);

  const offset = (page - 1) * perPage;
  const count = Math.max(0, Math.min(perPage, total - offset));
  const data = execute(builtIn.build, { ...recipe, count: [count, count], offset }) as EntityOf<S>[];
  return { data, meta: { pagination: { page, perPage, total, count, totalPages: Math.ceil(total / perPage) } } };
}

function whole(name: string, value: unknown, min: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= min) return value as number;
  throw errors.invalidInput(`\`${name}\` cannot be ${show(value)}.`, `Give a whole number from ${min} up.`);
}
