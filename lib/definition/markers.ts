import { errors } from '../errors.js';
import type { Recipe } from './recipe.js';

/** A value that tells the evaluator what to do, rather than what the attribute is. */
export class Marker {
  [Symbol.toPrimitive](): never {
    throw errors.invalidInput(
      '`sequence`, `associate` and the like stand for a whole attribute, and cannot be a part of a string or a sum.',
      'Move the text into the sequence, as in `sequence(n => `user${n}`)`, or use `f.n` or `f.next(name)`.',
    );
  }
}

abstract class Wrapper extends Marker {
  constructor(readonly value: unknown) {
    super();
  }
}

export class Literal extends Wrapper {}
export class Optional extends Wrapper {}
export class Memoized extends Wrapper {}

export const OMITTED = new Marker();

/** Another factory's object, or a list of them when the recipe has a count. Builders are associations too. */
export class Association extends Marker {
  constructor(readonly recipe: Recipe) {
    super();
  }

  saved(): Association {
    return new Association({ ...this.recipe, saved: true });
  }
}

/** Changes to whatever a lower layer associates: one recipe per group of objects. */
export class Refinement extends Marker {
  constructor(readonly groups: readonly Recipe[]) {
    super();
  }
}
