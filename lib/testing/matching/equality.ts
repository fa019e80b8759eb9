/** Compares the value of one column with what a test expects of it. */
import { isDeepStrictEqual } from 'node:util';
import { columnOf } from '../../orm/base/columns.js';
import type { EntityProperty } from '../../orm/base/core.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import type { Eventually } from '../../support/eventually.js';
import { isData, isDate, isList, isObject, type Data } from '../../support/values.js';

/** The two sides as the diff shows them, and the number of differences. */
export interface Comparison {
  readonly actual: unknown;
  readonly expected: unknown;
  readonly misses: number;
}

/** What is expected of an entity, an embeddable, a list of either, or a column. */
export interface Pattern {
  /** Its form in a diff. */
  readonly shown: unknown;
  readonly namesProperties?: boolean;
  compare(stored: unknown): Eventually<Comparison>;
}

/** An asymmetric matcher of Vitest, Jest or Playwright. */
export interface Matcher {
  asymmetricMatch(value: unknown): boolean;
  readonly sample?: unknown;
  readonly inverse?: boolean;
}

export function isMatcher(value: unknown): value is Matcher {
  return isObject(value) && typeof (value as Data).asymmetricMatch === 'function';
}

export const isAbsent = (value: unknown): value is null | undefined => value === null || value === undefined;

/** What matches reads the same on both sides, so that the diff marks true differences alone. */
export function verdict(matches: boolean, actual: unknown, expected: unknown): Comparison {
  return matches ? { actual, expected: actual, misses: 0 } : { actual, expected, misses: 1 };
}

function isEqual(actual: unknown, expected: unknown): boolean {
  if (isMatcher(expected)) return expected.asymmetricMatch(actual);
  if (!isObject(actual) || !isObject(expected)) return actual === expected;
  if (isDate(actual) || isDate(expected)) return isDate(actual) && isDate(expected) && +actual === +expected;
  if (isList(actual) && isList(expected))
    return actual.length === expected.length && actual.every((item, index) => isEqual(item, expected[index]));
  if (!isData(expected) || isList(actual)) return isDeepStrictEqual(actual, expected);
  const keys = Object.keys({ ...actual, ...expected });
  // An instance without keys, such as a Map, is not an empty object.
  return (keys.length > 0 || isData(actual)) && keys.every(key => isEqual((actual as Data)[key], expected[key]));
}

/** The digits of a number without the zeros that a decimal column adds, and with no rounding. */
function digitsOf(value: unknown): string | undefined {
  if (!['string', 'number', 'bigint'].includes(typeof value)) return undefined;
  const text =
    typeof value === 'number'
      ? value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 })
      : String(value);
  return /^-?\d+(\.\d+)?$/.test(text) ? text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '') : undefined;
}

export function compareColumn(
  model: EntityModel,
  prop: EntityProperty,
  actual: unknown,
  expected: unknown,
): Comparison {
  if (isAbsent(actual) && isAbsent(expected)) return verdict(true, actual, expected);
  const { type, custom } = columnOf(prop);
  if ((type === 'bigint' || type === 'decimal') && digitsOf(actual) !== undefined && !isMatcher(expected))
    return verdict(digitsOf(actual) === digitsOf(expected), actual, expected);

  // An instance may keep its value in private fields, which only its custom type can read.
  if (custom && isObject(actual) && !isData(actual) && !isList(actual) && expected instanceof actual.constructor) {
    const [stored, again, wanted] = [actual, actual, expected].map(
      value => prop.customType?.convertToDatabaseValue(value, model.em.getPlatform()) as unknown,
    );
    // A type that encrypts gives another result each time.
    if (isEqual(stored, again)) return verdict(isEqual(stored, wanted), stored, wanted);
  }
  return verdict(isEqual(actual, expected), actual, expected);
}
