import { isObject, remember, type Class, type Data } from '../../support/values.js';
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

/** The dummy arguments of one call of a constructor. */
export interface TrialArguments {
  /** The value of every argument that `except` does not name. */
  readonly all: unknown;
  readonly except?: ReadonlyMap<string, unknown>;
  /** The keys that a copy of the props object gets. Any other key can only be read by name. */
  readonly listed?: readonly string[];
  /** Makes a second call with the same arguments, to reveal random values and dates. */
  readonly again?: boolean;
}

export interface Outcome {
  /** Absent if the constructor threw. */
  readonly instance: Data | undefined;
  /** The keys that the constructor read from its props object. */
  readonly read: ReadonlySet<string>;
}

/** Calls a constructor on dummy arguments, and remembers the outcome of each distinct call. */
export class TrialTable {
  private readonly outcomes = new Map<string, Outcome>();
  private readonly ids = new Map<unknown, number>();

  constructor(
    private readonly target: Class,
    /** The key that each parameter takes. A props object has none. */
    private readonly parameters: readonly (string | undefined)[],
  ) {}

  /** With `fresh`, the instance is the caller's own. */
  outcome({ all, except = new Map(), listed = [], again = false }: TrialArguments, fresh = false): Outcome {
    const valueOf = (key: string): unknown => (except.has(key) ? except.get(key) : all);
    const shown = listed.filter(key => valueOf(key) !== undefined);
    const call = (): Outcome => {
      const read = new Set<string>();
      const props = new Proxy(Object.fromEntries(shown.map(key => [key, undefined])), {
        get: (_, key) => (typeof key === 'string' ? (read.add(key), valueOf(key)) : all),
      });
      const values = this.parameters.map(key => (key === undefined ? props : valueOf(key)));
      return { instance: attempt(() => new this.target(...values)), read };
    };
    if (fresh) return call();
    const id = (value: unknown): number => remember(this.ids, value, () => this.ids.size);
    const differing = [...except].flatMap(([key, value]) => (value === all ? [] : `${key}=${id(value)}`)).sort();
    const ids = this.parameters.map(key => (key === undefined ? [id(all), differing, shown] : id(valueOf(key))));
    return remember(this.outcomes, JSON.stringify([ids, again]), call);
  }
}

/** The result of `work`, or nothing if it throws, as a constructor may on dummy arguments. */
export function attempt(work: () => unknown): Data | undefined {
  try {
    return work() as Data;
  } catch {
    return undefined;
  }
}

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
  const [again, asText, other] = [fieldsWith(undefined, true), fieldsWith('undefined'), fieldsWith('other')];
  if (!again || !asText || !other) return input;
  const isSteady = (key: string): boolean => !isObject(missing[key]) && Object.is(missing[key], again[key]);
  const isCorrupt = (key: string): boolean => Object.is(missing[key], asText[key]);
  const keys = Object.keys({ ...missing, ...asText });

  // A field is corrupt if the missing argument went into it as the text "undefined", or made it NaN.
  let corrupt = keys.filter(key =>
    typeof missing[key] === 'string'
      ? isSteady(key) && isCorrupt(key) && !Object.is(asText[key], other[key])
      : Number.isNaN(missing[key]) && Number.isFinite(fieldsWith(1)?.[key]),
  );
  // A salted hash differs each time. It is corrupt if the argument became text and no field shows a check for it.
  const salted = keys.filter(key => typeof missing[key] === 'string' && !isSteady(key));
  const isUnnoticed = (key: string): boolean =>
    isCorrupt(key) || salted.includes(key) || isObject(missing[key]) || asText[key] === 'undefined';
  if (corrupt.length === 0 && coerced && !input.optional && keys.every(isUnnoticed)) corrupt = salted;
  if (corrupt.length > 0)
    return { ...input, needed: true, feeds: [...input.feeds, ...corrupt.map(key => key.split('.')[0] ?? key)] };
  if (!input.passedOn || input.optional) return input;
  const survives = (key: string): boolean =>
    key in missing && isSteady(key) && !Number.isNaN(missing[key]) && (!missing[key] || !isCorrupt(key));
  return input.feeds.length > 0 && input.feeds.every(survives) ? { ...input, needed: false } : input;
}

type Spied = { spy: object; read: Set<string | symbol>; instance?: Data };

/** Runs a trial with a proxy that records which of its members are read. */
export function spyOn(trial: Trial, prototype: object = Object.prototype): Spied {
  const read = new Set<string | symbol>();
  const spy = new Proxy(Object.create(prototype) as object, {
    get: (_, key) => (read.add(key), key === Symbol.toPrimitive ? () => 'a' : undefined),
  });
  const instance = trial(spy);
  return { spy, read: new Set(read), instance };
}

export function holds(value: unknown, part: object): boolean {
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
