import { errors, suggest } from '../errors.js';
import { isClass, isData, isList, isObject, show, type Data } from '../support/values.js';
import { Association } from './markers.js';
import { extend, NONE, type Layer, type Recipe, type TraitUse } from './recipe.js';

function isLayer(value: unknown): value is Layer {
  return isData(value) || (typeof value === 'function' && !isClass(value));
}

export function toLayer(value: unknown, subject: string): Layer {
  if (isLayer(value)) return value;
  throw errors.invalidInput(
    `${subject} must be an object or a function, but got ${show(value, 0)}.`,
    'Write `{ ... }` or `f => ({ ... })`.',
  );
}

export function toName(value: unknown, subject: string): string {
  if (typeof value === 'string' && value !== '') return value;
  throw errors.invalidInput(
    `The name of ${subject} must be a non-empty string, but got ${show(value, 0)}.`,
    'Pass the name as a string.',
  );
}

export function toFunction<F>(value: F, subject: string): F {
  if (typeof value === 'function') return value;
  throw errors.invalidInput(`${subject} must be a function, but got ${show(value, 0)}.`, 'Pass a function.');
}

/** A count, or `[min, max]`. */
export function toCount(value: unknown): readonly [number, number] {
  const [min, max] = isList(value) && value.length === 2 ? value : [value, value];
  if (Number.isInteger(min) && Number.isInteger(max) && (min as number) >= 0 && (min as number) <= (max as number)) {
    return [min as number, max as number];
  }
  throw errors.invalidInput(
    `${show(value)} is not a count.`,
    'Pass a whole number from 0 up, or a range with the smaller end first.',
  );
}

export function toOptions(value: unknown, known: readonly string[], subject: string): Data {
  if (value === undefined) return {};
  if (!isData(value))
    throw errors.invalidInput(
      `The options of ${subject} must be an object, but got ${show(value, 0)}.`,
      `It takes: ${known.join(', ')}.`,
    );
  const unknown = Object.keys(value).find(key => !known.includes(key));
  if (unknown === undefined) return value;
  throw errors.invalidInput(
    `${subject} has no option "${unknown}".${suggest(unknown, known)}`,
    `It takes: ${known.join(', ')}.`,
  );
}

export function toChoice<T extends string>(value: unknown, choices: readonly T[], subject: string): T {
  if (choices.includes(value as T)) return value as T;
  throw errors.invalidInput(
    `${subject} cannot be ${show(value, 0)}.${suggest(String(value), choices)}`,
    `Use one of: ${choices.join(', ')}.`,
  );
}

/** Reads `(factory, ...traits, overrides?)`. */
export function toRecipe(factory: unknown, args: readonly unknown[]): Recipe {
  let traits: readonly TraitUse[] = NONE;
  let overrides: readonly Layer[] = NONE;
  for (let i = 0; i < args.length; i++) {
    const arg = args[i];
    if (typeof arg === 'string') traits = [...traits, { name: arg, args: NONE }];
    else if (i === args.length - 1 && isLayer(arg)) overrides = [arg];
    else if (arg !== undefined) {
      throw errors.invalidInput(
        `${show(arg, 0)} is neither the name of a trait nor, as the last argument, overrides.`,
        typeof arg === 'number'
          ? 'For a list, use the `List` form of the strategy or `.times(n)`.'
          : 'Pass `(...traits, overrides)`, with the overrides as a plain object or a function.',
      );
    }
  }
  const direct = overrides.length > 0;
  return factory instanceof Association
    ? extend(factory.recipe, { traits, overrides, direct })
    : { factory, traits, overrides, direct };
}

/** Reads `(factory?, ...traits, overrides?)`. */
export function toAssociatedRecipe(args: readonly unknown[]): Recipe {
  const [first, ...rest] = args;
  const namesFactory = typeof first === 'string' || isClass(first) || (isObject(first) && !isData(first));
  return namesFactory ? toRecipe(first, rest) : toRecipe(undefined, args);
}
