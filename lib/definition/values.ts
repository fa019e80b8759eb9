import type { Associate, MakeMany } from '../types/context.js';
import type { Anything, Computation, Generated, Many, Omitted } from '../types/values.js';
import { toAssociatedRecipe, toCount, toFunction } from './arguments.js';
import { Association, Literal, Memoized, OMITTED, Optional } from './markers.js';

/** A to-one relation: `associate(factory?, ...traits, overrides?)`. It follows the owner's strategy. */
export const associate = ((...args: unknown[]) => new Association(toAssociatedRecipe(args))) as unknown as Associate;

/** A to-many relation: `many(count | [min, max], factory?, ...traits, overrides?)`. Children point back at the owner. */
export const many = ((count: unknown, ...args: unknown[]) =>
  new Association({ ...toAssociatedRecipe(args), count: toCount(count) }) as unknown as Many<never>) as MakeMany;

/** One value per top-level object, wherever in its graph the returned marker is used. */
export function memoize<T extends Anything>(compute: Computation<T>): Generated<Awaited<T>> {
  return new Memoized(toFunction(compute, 'The argument of `memoize`')) as unknown as Generated<Awaited<T>>;
}

/** The value or `null`, at random. The `optional` option of `setup` pins it. */
export function optional<T extends Anything>(value: Computation<T>): Generated<Awaited<T> | null>;
export function optional<const T>(value: T): Generated<T | null>;
export function optional(value: unknown): unknown {
  return new Optional(value);
}

/** Takes the value as it is: a function is not called, and an object is not copied. */
export function literal<const T>(value: T): Generated<T> {
  return new Literal(value) as unknown as Generated<T>;
}

/** Leaves the key out, and keeps autofill away from it. */
export const omit = OMITTED as unknown as Omitted;
