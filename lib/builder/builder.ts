import { toCount, toFunction, toLayer, toName, toRecipe } from '../definition/arguments.js';
import { HOOK_NAMES, toBehaviour } from '../definition/behaviour.js';
import { Association } from '../definition/markers.js';
import { EMPTY_RECIPE, extend, LateInput, type Layer, type Recipe } from '../definition/recipe.js';
import { errors } from '../errors.js';
import { state } from '../state.js';
import { execute, executeAsync } from '../strategies/execute.js';
import { builtIn, type NamedStrategy } from '../strategies/index.js';
import { isData, isIterable, isObject, show, toList } from '../support/values.js';
import { jsonRecipe } from './json/input.js';
import { parseJson, readJsonFile } from './json/text.js';
import { withRelation } from './relations.js';

/** The implementation of `Builder` and `ListBuilder`, whose interfaces carry the types and the documentation. */
export class RecipeBuilder extends Association {
  private and(change: Partial<Recipe>): RecipeBuilder {
    return new RecipeBuilder(extend(this.recipe, change));
  }

  trait(name: string, ...args: unknown[]): RecipeBuilder {
    return this.and({ traits: [{ name: toName(name, 'a trait'), args }] });
  }

  fill(overrides: unknown): RecipeBuilder {
    return this.and({ overrides: [detached(toLayer(overrides, 'The argument of `fill`'))] });
  }

  times(count: number): RecipeBuilder {
    return this.and({ count: toCount(count) });
  }

  range(min: number, max: number): RecipeBuilder {
    return this.and({ count: toCount([min, max]) });
  }

  each(rows: unknown): RecipeBuilder {
    const layers = bounded(rows, '`each`').map(row => detached(toLayer(row, 'A row of `each`')));
    // A list that is made longer afterwards starts the rows over.
    const rowAt = new LateInput((_, i) => ({ ...EMPTY_RECIPE, overrides: [layers[i % layers.length] ?? {}] }));
    return this.and({ count: toCount(layers.length), overrides: [rowAt] });
  }

  distribute(attribute: string, values: unknown): RecipeBuilder {
    toName(attribute, 'an attribute');
    return this.each(bounded(values, '`distribute`').map(value => ({ [attribute]: value })));
  }

  with(...args: unknown[]): RecipeBuilder {
    return new RecipeBuilder(withRelation(this.recipe, args, false, RecipeBuilder));
  }

  andWith(...args: unknown[]): RecipeBuilder {
    return new RecipeBuilder(withRelation(this.recipe, args, true, RecipeBuilder));
  }

  reuse(...entities: unknown[]): RecipeBuilder {
    const reused = entities.flat().map(entity => {
      if (isObject(entity) && !isData(entity) && !(entity instanceof Promise) && !(entity instanceof Association)) {
        return 'unwrap' in entity ? (entity as { unwrap(): object }).unwrap() : entity;
      }
      throw errors.invalidInput(
        `\`reuse\` was given ${show(entity, 0)}.`,
        'Pass entities or instances of a class, already awaited.',
      );
    });
    return this.and({ reused });
  }

  nullable(): RecipeBuilder {
    return this.and({ nullable: true });
  }

  fromJson(text: string): RecipeBuilder {
    return this.and(jsonRecipe(parseJson(text, state.limits)));
  }

  fromFile(path: string | URL): RecipeBuilder {
    return this.and(jsonRecipe(readJsonFile(path, state.limits)));
  }

  instantiateWith(instantiate: unknown): RecipeBuilder {
    return this.and({ behaviours: [toBehaviour({ instantiate: instantiate ?? null })] });
  }

  using(em: unknown): RecipeBuilder {
    return this.and({ em: toManager(em) });
  }

  override saved(): RecipeBuilder {
    return this.and({ saved: true });
  }

  pipe(change: (builder: RecipeBuilder) => unknown): unknown {
    return toFunction(change, 'The argument of `pipe`')(this);
  }

  *[Symbol.iterator](): Iterator<RecipeBuilder> {
    const { count, offset = 0 } = this.recipe;
    const length = count ? state.random.between(count) : 1;
    for (let i = 0; i < length; i++) yield new RecipeBuilder({ ...this.recipe, count: undefined, offset: offset + i });
  }
}

/** Defines a method as a class would. */
function addMethod(name: string, value: (this: RecipeBuilder, ...args: never[]) => unknown): void {
  Object.defineProperty(RecipeBuilder.prototype, name, { value, writable: true, configurable: true });
}

// One method for each strategy: `build`, `create` and so on.
for (const [name, strategy] of Object.entries(builtIn)) {
  addMethod(name, function (...args: unknown[]) {
    return strategy.async ? executeLater(strategy, this, args) : execute(strategy, toRecipe(this, args));
  });
}

// One method for each hook: `afterBuild`, `afterCreate` and so on.
for (const name of HOOK_NAMES) {
  addMethod(name, function (hooks: unknown, priority?: number) {
    const prioritized = toList(hooks ?? null).map(run => (isData(run) ? run : { run, priority }));
    return new RecipeBuilder(extend(this.recipe, { behaviours: [toBehaviour({ [name]: prioritized })] }));
  });
}

function executeLater(strategy: NamedStrategy, builder: RecipeBuilder, args: unknown[]): Promise<unknown> {
  return executeAsync(strategy, () => toRecipe(builder, args));
}

export function toManager(em: unknown): object {
  if (isObject(em) && 'getUnitOfWork' in em) return em;
  throw errors.invalidInput(`\`using\` was given ${show(em, -1)}.`, 'Pass an EntityManager, such as `orm.em.fork()`.');
}

/** Copies the overrides, so that a builder does not change when the caller later changes that object. */
function detached(layer: Layer): Layer {
  return typeof layer === 'function' ? layer : { ...layer };
}

/** Reads an iterable up to the limit on objects, since it may never end. */
function bounded(items: unknown, subject: string): unknown[] {
  if (!isIterable(items))
    throw errors.invalidInput(`${subject} was given ${show(items, 0)}.`, 'Pass an array or another iterable.');
  const list: unknown[] = [];
  for (const item of items) {
    if (list.push(item) > state.limits.objects)
      throw errors.limitExceeded(`${subject} was given more than ${state.limits.objects} items.`, 'objects');
  }
  return list;
}
