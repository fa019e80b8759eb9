/** Helps to meet rules that compare two properties of an object. */
import { wordsOf } from '../../support/names.js';
import { isData, isDate, isList, isObject, type Data } from '../../support/values.js';
import { DAY } from '../believable/time.js';

export type Path = readonly string[];

const REPEATS = /^(confirm|confirmation|repeat|repeated|retype|again)$/;

/** The property that `key` repeats: `newPassword` for `confirmPassword`, or else `password`. */
export function confirmedBy(key: string, keys: readonly string[]): string | undefined {
  if (!/confirm|repeat|retype|again/i.test(key)) return undefined;
  const words = wordsOf(key);
  const rest = words.filter(word => !REPEATS.test(word)).join(' ');
  if (rest === words.join(' ')) return undefined;
  const named = (name: string): string | undefined => keys.find(each => wordsOf(each).join(' ') === name);
  return named(`new ${rest}`) ?? named(rest);
}

/** Whether nothing at `path` was filled in. */
export function isGiven(given: unknown, value: unknown, path: Path): boolean {
  if (!isData(given) && !isList(given)) return given !== undefined;
  if (!isObject(value)) return true;
  const [step, ...rest] = path;
  const inside = (key: string, further: Path): boolean => isGiven((given as Data)[key], (value as Data)[key], further);
  if (step !== undefined) return inside(step, rest);
  // The length of a given list is given, whatever was filled into its items.
  return isList(given) || (Object.keys(given).length > 0 && Object.keys(value).every(key => inside(key, [])));
}

export function valueAt(value: unknown, path: Path): unknown {
  return path.reduce<unknown>((at, step) => (at as Data | undefined)?.[step], value);
}

/** Values for a rule that compares two properties: a sibling's value, and one on either side of it. */
export function trialsAt(path: Path, value: Data, given: Data, onlyNear?: string): [Path, unknown][] {
  const at = valueAt(value, path);
  const paths = isData(at) ? Object.keys(at).map(key => [...path, key]) : [path];
  const parent = isData(at) ? at : valueAt(value, path.slice(0, -1));
  const siblings = Object.entries(isData(parent) ? parent : {}).filter(([key]) => key === (onlyNear ?? key));
  return paths
    .filter(each => !isGiven(given, value, each) && (onlyNear === undefined || isOrdered(valueAt(value, each))))
    .flatMap(each => {
      const alike = siblings.filter(([key, one]) => key !== each.at(-1) && typeof one === typeof valueAt(value, each));
      const values = [...totalsFor(each, alike), ...alike.flatMap(([, one]) => valuesNear(one))];
      return values.map((one): [Path, unknown] => [each, one]);
    });
}

/** The product and the sum of the other numbers of an object, for a property named like a total. */
function totalsFor(path: Path, siblings: readonly [string, unknown][]): number[] {
  const parts = siblings.flatMap(([, each]) => (typeof each === 'number' ? each : []));
  const isTotal = parts.length > 1 && /total|sum|amount/i.test(path.at(-1) ?? '');
  return isTotal ? [parts.reduce((a, b) => a * b), parts.reduce((a, b) => a + b)] : [];
}

/** Whether the value is a number or a date. */
export const isOrdered = (value: unknown): boolean => valuesNear(value).length > 1;

function valuesNear(value: unknown): unknown[] {
  const steps = [1, -1, 0];
  if (typeof value === 'number') return steps.map(step => value + step);
  if (isDate(value)) return steps.map(step => new Date(value.getTime() + step * DAY));
  const day = typeof value === 'string' ? Date.parse(/^\d{4}-\d\d-\d\d/.exec(value)?.[0] ?? '') : NaN;
  if (Number.isNaN(day)) return [value];
  return steps.map(step => new Date(day + step * DAY).toISOString().slice(0, 10) + String(value).slice(10));
}
