import { isObject, type Data } from '../../support/values.js';
import type { Input } from './constructor-code.js';

/** Calls a constructor with `value` for one argument. Gives nothing if it throws. */
type Trial = (value: unknown) => Data | undefined;

/** Has every member and can be called, so that a constructor runs to its end. */
export const ANYTHING: unknown = new Proxy(() => undefined, {
  get: (_, key) => (key === Symbol.toPrimitive ? () => 'a' : key === 'then' ? undefined : ANYTHING),
  set: () => true,
  apply: () => ANYTHING,
});

/** The source does not show what becomes of an argument that is passed to other code, but trying it may. */
export function withTrials(input: Input, trial: Trial): Input {
  if (!input.passedOn || input.optional || input.dereferenced) return input;
  const [missing, again, spelt, other] = [undefined, undefined, 'undefined', 'other'].map(trial);
  if (!missing || !again || !spelt || !other) return input;
  const isSteady = (key: string): boolean => !isObject(missing[key]) && Object.is(missing[key], again[key]);
  const isSpoilt = (key: string): boolean => Object.is(missing[key], spelt[key]);

  // Fields that hold what the word "undefined" gives.
  const spoilt = Object.keys(missing).filter(
    key => isSteady(key) && isSpoilt(key) && !Object.is(spelt[key], other[key]) && typeof missing[key] === 'string',
  );
  if (spoilt.length > 0) return { ...input, needed: true, feeds: [...input.feeds, ...spoilt] };
  const copes = (key: string): boolean =>
    key in missing && isSteady(key) && !Number.isNaN(missing[key]) && (!missing[key] || !isSpoilt(key));
  return input.feeds.length > 0 && input.feeds.every(copes) ? { ...input, needed: false } : input;
}

/** Whether an object given as the argument is turned into text or a number, with none of its members read. */
export function isCoerced(trial: Trial): boolean {
  const read = new Set<string | symbol>();
  trial(new Proxy({}, { get: (_, key) => (read.add(key), key === Symbol.toPrimitive ? () => 'a' : undefined) }));
  return read.size === 1 && read.has(Symbol.toPrimitive);
}
