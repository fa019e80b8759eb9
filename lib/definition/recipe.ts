import type { Data } from '../support/values.js';
import type { Behaviour } from './behaviour.js';

export type LayerFunction = (f: unknown, ...args: readonly unknown[]) => unknown;

/** Attributes from one source: a definition, a trait, or overrides. */
export type Layer = Data | LayerFunction;

export interface TraitUse {
  readonly name: string;
  readonly args: readonly unknown[];
}

/** Input such as JSON or rows, which turns into traits and overrides once the factory and the position are known. */
export class LateInput {
  constructor(readonly read: (factory: object, position: number) => Recipe) {}
}

/** One request for objects. Calls, builders, `associate` and `many` each produce one. */
export interface Recipe {
  /** A name, a definition, a class or an entity schema. Absent in an association that takes its default. */
  readonly factory?: unknown;
  /** The class that a decorated field is declared with, for an association that nothing else gives a target. */
  readonly declaredType?: unknown;
  readonly traits: readonly TraitUse[];
  readonly overrides: readonly (Layer | LateInput)[];
  /** Present for a list. */
  readonly count?: readonly [min: number, max: number];
  /** The position of the first object, when the recipe is a part of a longer list. */
  readonly offset?: number;
  readonly relations?: ReadonlyMap<string, readonly Recipe[]>;
  readonly reused?: readonly object[];
  readonly nullable?: boolean;
  readonly behaviours?: readonly Behaviour[];
  readonly em?: object;
  readonly saved?: boolean;
  /** The last overrides came with the call itself, and no other call shares them. */
  readonly direct?: boolean;
}

export const NONE: readonly never[] = [];
export const EMPTY_RECIPE: Recipe = { traits: NONE, overrides: NONE };

function join<T>(first: readonly T[] = NONE, second: readonly T[] = NONE): readonly T[] {
  if (first.length === 0) return second;
  return second.length === 0 ? first : [...first, ...second];
}

/** `base` with `change` on top: lists are joined, and anything else that `change` sets wins. */
export function extend(base: Recipe, change: Partial<Recipe>): Recipe {
  return {
    factory: change.factory ?? base.factory,
    declaredType: base.declaredType,
    traits: join(base.traits, change.traits),
    overrides: join(base.overrides, change.overrides),
    count: change.count ?? base.count,
    offset: change.offset ?? base.offset,
    relations:
      base.relations && change.relations
        ? new Map([...base.relations, ...change.relations])
        : (change.relations ?? base.relations),
    reused: change.reused ? join(base.reused, change.reused) : base.reused,
    nullable: change.nullable ?? base.nullable,
    behaviours: change.behaviours ? join(base.behaviours, change.behaviours) : base.behaviours,
    em: change.em ?? base.em,
    saved: change.saved ?? base.saved,
    direct: change.direct,
  };
}
