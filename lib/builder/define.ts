import { addDefinition, addModification, checkModifications } from '../definition/definition.js';
import { EMPTY_RECIPE } from '../definition/recipe.js';
import { state } from '../state.js';
import type { Define, Modify } from '../types/define.js';
import { RecipeBuilder } from './builder.js';

/** Registers a factory and returns its builder. `attributes` is an object, or a function that runs once per object. */
export const define = ((name: unknown, attributes: unknown = {}, options?: unknown) =>
  new RecipeBuilder({ ...EMPTY_RECIPE, factory: addDefinition(name, attributes, options) })) as unknown as Define;

/** Reopens a factory: its attributes, traits and hooks go on top of the definition's, for child factories too. */
export const modify: Modify = (name, attributes, options) => {
  addModification(name, attributes, options);
  if (state.ready) checkModifications();
};
