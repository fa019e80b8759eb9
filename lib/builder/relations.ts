import { toCount, toRecipe } from '../definition/arguments.js';
import { Association } from '../definition/markers.js';
import { EMPTY_RECIPE, extend, type Recipe } from '../definition/recipe.js';
import { Context } from '../engine/graph/context.js';
import { errors } from '../errors.js';
import { isData, show } from '../support/values.js';

type BuilderClass = typeof Association;

/** Reads `(count?, path, ...traits, overrides?)` into the latest group at each step of the path, or a new one. */
export function withRelation(recipe: Recipe, args: readonly unknown[], isNew: boolean, Builder: BuilderClass): Recipe {
  const counted = typeof args[0] !== 'string';
  const [path, ...rest] = counted ? args.slice(1) : args;
  if (typeof path !== 'string' || path.split('.').includes('')) {
    throw errors.invalidInput(
      `${show(path ?? args[0], 0)} is not a path of relations.`,
      "Write `with(2, 'posts.comments')`: an optional count, then names joined by dots.",
    );
  }
  if (typeof rest[0] === 'number')
    throw errors.invalidInput(`The count comes before the path.`, `Write \`with(${rest[0]}, '${path}')\`.`);
  const count = counted ? toCount(args[0]) : undefined;

  const update = (owner: Recipe, [step = '', ...further]: readonly string[]): Recipe => {
    const groups = owner.relations?.get(step) ?? [];
    const earlier = isNew && further.length === 0 ? groups : groups.slice(0, -1);
    const group =
      groups[earlier.length] ??
      (earlier.length > 0 && !count ? { ...EMPTY_RECIPE, count: [1, 1] as const } : EMPTY_RECIPE);
    const changed = further.length > 0 ? update(group, further) : change(group, count, rest, Builder);
    return extend(owner, { relations: new Map([[step, [...earlier, changed]]]) });
  };
  return update(recipe, path.split('.'));
}

function change(group: Recipe, count: Recipe['count'], args: readonly unknown[], Builder: BuilderClass): Recipe {
  if (count) group = { ...group, count: [count[0] + (group.count?.[0] ?? 0), count[1] + (group.count?.[1] ?? 0)] };
  const last = args.at(-1);
  if (typeof last !== 'function' && !(last instanceof Association)) {
    const copied = args.map(arg => (isData(arg) ? { ...arg } : arg));
    return extend(group, { ...toRecipe(undefined, copied), direct: false });
  }

  const withTraits = extend(group, toRecipe(undefined, args.slice(0, -1)));
  if (last instanceof Association) return extend(withTraits, last.recipe);
  const changed = applyToBuilder(last as (builder: unknown) => unknown, new Builder(withTraits));
  return changed ?? extend(withTraits, { overrides: [last as never] });
}

class NotABuilderCallback extends Error {}

/**
 * `with` takes `builder => builder` or `f => overrides`. To tell them apart, the function is called with a builder that
 * throws as soon as a member of `f` is read. Returns the recipe for the first kind, and nothing for the second.
 */
function applyToBuilder(callback: (builder: unknown) => unknown, builder: Association): Recipe | undefined {
  if (callback.length === 0) return undefined;
  for (const member of Object.getOwnPropertyNames(Context.prototype)) {
    if (member in builder) continue;
    Object.defineProperty(builder, member, {
      get() {
        throw new NotABuilderCallback();
      },
    });
  }
  try {
    const result = callback(builder);
    if (result instanceof Promise) result.catch(() => undefined);
    return result instanceof Association ? result.recipe : undefined;
  } catch (error) {
    if (error instanceof NotABuilderCallback) return undefined;
    throw error;
  }
}
