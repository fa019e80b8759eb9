import { Association } from '../definition/markers.js';
import type { Recipe } from '../definition/recipe.js';
import { Context } from '../engine/graph/context.js';

class NotABuilderCallback extends Error {}

/**
 * `with` takes `builder => builder` or `f => overrides`. To tell them apart, the function is called with a builder that
 * throws as soon as a member of `f` is read. Returns the recipe for the first kind, and nothing for the second.
 */
export function applyToBuilder(callback: (builder: unknown) => unknown, builder: Association): Recipe | undefined {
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
