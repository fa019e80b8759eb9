import { isObject, type Class, type Data } from '../../support/values.js';
import type { Input } from './constructor-code.js';

/** Calls a constructor with `value` for one argument, and gives nothing if it throws. `again` forces a second call. */
export type Trial = (value: unknown, again?: boolean) => Data | undefined;

/** Has every member and can be called, so that a constructor runs to its end. */
export const ANYTHING: unknown = new Proxy(() => undefined, {
  get: (_, key) => (key === Symbol.toPrimitive ? () => 'a' : key === 'then' ? undefined : ANYTHING),
  set: () => true,
  apply: () => ANYTHING,
});

/** Dummy arguments. A constructor that validates its arguments may accept one of these. */
export const STAND_INS = ['1', 'a', 'someone.1A@example.com', 1, 'https://example.com/', ANYTHING];

/** Corrects `needed` by comparing the instances made with the argument, without it, and with the text "undefined". */
export function withTrials(input: Input, trial: Trial): Input {
  const coerced = spyOn(trial).read.has(Symbol.toPrimitive);
  if (!coerced && (!input.passedOn || input.optional)) return input;
  const fieldsWith = (value: unknown, again?: boolean): Data | undefined => {
    const instance = trial(value, again);
    return instance && flatten(instance);
  };
  const missing = fieldsWith(undefined);
  if (!missing) return input;
  const [again, spelt, other] = [fieldsWith(undefined, true), fieldsWith('undefined'), fieldsWith('other')];
  if (!again || !spelt || !other) return input;
  const isSteady = (key: string): boolean => !isObject(missing[key]) && Object.is(missing[key], again[key]);
  const isSpoilt = (key: string): boolean => Object.is(missing[key], spelt[key]);
  const keys = Object.keys({ ...missing, ...spelt });

  // A field is spoilt if the missing argument went into it as the text "undefined", or made it NaN.
  let spoilt = keys.filter(key =>
    typeof missing[key] === 'string'
      ? isSteady(key) && isSpoilt(key) && !Object.is(spelt[key], other[key])
      : Number.isNaN(missing[key]) && Number.isFinite(fieldsWith(1)?.[key]),
  );
  // A salted hash differs each time. It is spoilt if the argument became text and no field shows a check for it.
  const salted = keys.filter(key => typeof missing[key] === 'string' && !isSteady(key));
  const isUnnoticed = (key: string): boolean =>
    isSpoilt(key) || salted.includes(key) || isObject(missing[key]) || spelt[key] === 'undefined';
  if (spoilt.length === 0 && coerced && !input.optional && keys.every(isUnnoticed)) spoilt = salted;
  if (spoilt.length > 0)
    return { ...input, needed: true, feeds: [...input.feeds, ...spoilt.map(key => key.split('.')[0] ?? key)] };
  if (!input.passedOn || input.optional) return input;
  const copes = (key: string): boolean =>
    key in missing && isSteady(key) && !Number.isNaN(missing[key]) && (!missing[key] || !isSpoilt(key));
  return input.feeds.length > 0 && input.feeds.every(copes) ? { ...input, needed: false } : input;
}

/** Whether an object given as the argument is turned into text or a number, with none of its members read. */
export function isCoerced(trial: Trial): boolean {
  const { read } = spyOn(trial);
  return read.size === 1 && read.has(Symbol.toPrimitive);
}

/** Whether the field `key` is the same whatever the argument. Gives nothing if no trial succeeds. */
export function isUnaffected(key: string, trial: Trial): boolean | undefined {
  const made = [trial('a'), trial('a', true), ...['b', 0, 1, true, false].map(value => trial(value))];
  const [first, again, ...others] = made.flatMap(instance => (instance ? [readQuietly(instance, key)] : []));
  if (!made.some(Boolean)) return undefined;
  if (!made[0]) return false;
  if (Object.is(first, again) && others.every(value => Object.is(value, first))) return true;
  // A date or a random value differs each time, so the constructor must not have read or stored the argument.
  const { spy, read, instance } = spyOn(trial);
  return (
    !Object.is(first, again) && instance !== undefined && read.size === 0 && !holds(readQuietly(instance, key), spy)
  );
}

/** Whether a `type` given as the argument is used as a plain value to make another `type`. Nothing if unknown. */
export function isWrapped(key: string, type: Class, trial: Trial): boolean | undefined {
  const { spy, read, instance } = spyOn(trial, type.prototype as object);
  const isText = [...read].some(
    name =>
      name === Symbol.toPrimitive || (name in String.prototype && !(name in Object.prototype) && name !== 'length'),
  );
  if (!instance) return isText ? undefined : false;
  const field = readQuietly(instance, key);
  return field !== spy && field instanceof type && (isText || holds(field, spy));
}

/** Runs a trial with a proxy that records which of its members are read. */
function spyOn(
  trial: Trial,
  prototype: object = Object.prototype,
): { spy: object; read: Set<string | symbol>; instance?: Data } {
  const read = new Set<string | symbol>();
  const spy = new Proxy(Object.create(prototype) as object, {
    get: (_, key) => (read.add(key), key === Symbol.toPrimitive ? () => 'a' : undefined),
  });
  const instance = trial(spy);
  return { spy, read: new Set(read), instance };
}

function holds(value: unknown, part: object): boolean {
  return value === part || (isObject(value) && Object.keys(value).some(key => readQuietly(value, key) === part));
}

/** The fields of an instance, and under dotted names those of the objects in them. */
function flatten(instance: Data): Data {
  const fields: Data = {};
  for (const key of Object.keys(instance)) {
    const value = (fields[key] = readQuietly(instance, key));
    if (value instanceof Date) fields[`${key}.time`] = value.getTime();
    else if (isObject(value))
      for (const inner of Object.keys(value)) fields[`${key}.${inner}`] = readQuietly(value, inner);
  }
  return fields;
}

/** A getter may depend on values that a half-made instance lacks. */
export function readQuietly(object: object, key: string): unknown {
  try {
    return (object as Data)[key];
  } catch {
    return undefined;
  }
}
