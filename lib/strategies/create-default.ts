import type { Recipe } from '../definition/recipe.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import { errors } from '../errors.js';
import { onRollback } from '../orm/write/rollback-watch.js';
import { TransactionScope } from '../orm/write/transaction-scope.js';
import { state } from '../state.js';
import { isList } from '../support/values.js';
import { executeAsync } from './execute.js';
import { builtIn, type NamedStrategy } from './index.js';

/** Creates an object that later associations of its type use, until its row is rolled back or deleted. */
export function createDefault(readRecipe: () => Recipe): Promise<unknown> {
  const level = state.savedAround.length;
  let recipe: Recipe;
  const result: NamedStrategy['strategy']['result'] = async made => {
    if (isList(made.value))
      throw errors.invalidInput('`createDefault` makes one object, but got a list.', 'For several, use `reuse`.');
    const object = (await builtIn.create.strategy.result(made)) as object;
    // A call that finishes after its test has ended must not leave a default for the next test.
    if (state.savedAround.length >= level) adopt(object, recipe, level);
    return object;
  };
  return executeAsync({ ...builtIn.create, strategy: { result } }, () => (recipe = readRecipe()));
}

function adopt(object: object, recipe: Recipe, level: number): void {
  const factory = resolveFactory(state, recipe.factory);
  const undo = (): void => state.dropDefaults(each => each.object === object);
  state.defaultObjects = [...state.defaultObjects, { object, factory, level }];
  TransactionScope.current()?.onUndo(undo);
  if (state.catalog && factory.model.isEntity) onRollback(state.catalog.em(factory.model, recipe.em), undo);
}
