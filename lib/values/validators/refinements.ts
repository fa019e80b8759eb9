/** Finds the properties that a failing Zod refinement with no `path` is about, which Zod does not report. */
import { isData, type Data } from '../../support/values.js';
import { valueAt, type Path } from './comparisons.js';
import { refinementsOf, type Check, type ZodSchema } from './zod.js';

/** For each refinement, a value that it has accepted. */
export type Samples = ReadonlyMap<Check, unknown>;

type Run = Check['check'];
type Issues = Parameters<Run>[0]['issues'];

/** Most tests of a number, a text, a list or a date refuse one of these. */
const EXTREMES = [undefined, Infinity, -Infinity, 0, '', [], new Date(NaN)];

/** Calls `work` while each refinement is replaced by what `wrap` gives for it. */
function wrapping<T>(
  custom: readonly ZodSchema[],
  wrap: (run: Run, refinement: Check, schema: ZodSchema) => Run,
  work: () => T,
): T {
  const schemas = custom.filter(({ _zod }) => _zod.def.type !== 'pipe');
  const owners = new Map(schemas.flatMap(schema => refinementsOf(schema).map(each => [each, schema] as const)));
  const originals = [...owners.keys()].map(each => [each, each.check] as const);
  for (const [each, schema] of owners) each.check = wrap(each.check, each, schema);
  try {
    return work();
  } finally {
    for (const [each, run] of originals) each.check = run;
  }
}

export function samplesDuring(custom: readonly ZodSchema[], work: () => unknown): Samples {
  const samples = new Map<Check, unknown>();
  const recording = (run: Run, refinement: Check): Run => {
    return payload => {
      const before = payload.issues.length;
      const result = run(payload);
      if (payload.issues.length === before) samples.set(refinement, payload.value);
      return result;
    };
  };
  wrapping(custom, recording, work);
  return samples;
}

/**
 * Runs `validate` so that a refinement with no path reports its issue once for each property that it has read.
 * It spares a property that passed a test of its own in the refinement's sample.
 */
export function blamingReads<T>(custom: readonly ZodSchema[], samples: Samples, validate: () => T): T {
  const blaming = (run: Run, refinement: Check, { _zod }: ZodSchema): Run => {
    return ({ value, issues }) => {
      const reads = new Map<string, Path>();
      const payload = { value: watched(value, [], reads), issues: [] as Issues };
      const result = run(payload);
      for (const issue of payload.issues.filter(({ path }) => !path?.length)) {
        const paths = [...reads.values()];
        // An enum may choose another test than that of the sample, as a country does for a postal code.
        const sample = paths.some(([key = '']) => _zod.propValues?.[key]) ? undefined : samples.get(refinement);
        const tested = testedIn(sample, paths, run);
        const blamed = paths.filter(path => !tested.includes(path));
        issues.push(...blamed.map(path => ({ ...issue, path: [...path] })));
      }
      return result;
    };
  };
  return wrapping(custom, blaming, validate);
}

/** The paths at which the refinement refuses the sample with some other value. */
function testedIn(sample: unknown, paths: readonly Path[], run: Run): Path[] {
  const refuses = (path: Path, other: unknown): boolean => {
    const issues: Issues = [];
    try {
      run({ value: replaced(sample, path, other), issues });
    } catch {
      // A refinement may throw on a value of the wrong type, which is no verdict.
    }
    return issues.length > 0;
  };
  const exact = paths.filter(path => {
    const value = valueAt(sample, path);
    return typeof value === 'number' && refuses(path, value + 1) && refuses(path, value - 1);
  });
  // Several numbers with no valid neighbour are in an equation, so a filled one must follow a given one.
  const free = paths.filter(path => exact.length < 2 || !exact.includes(path));
  return free.filter(path => valueAt(sample, path) !== undefined && EXTREMES.some(other => refuses(path, other)));
}

function replaced(object: unknown, [key, ...rest]: Path, value: unknown): unknown {
  return key === undefined ? value : { ...(object as Data), [key]: replaced((object as Data)[key], rest, value) };
}

/** Records the path of each value that is read from an object or from the objects in it. */
function watched(value: unknown, path: Path, reads: Map<string, Path>): unknown {
  if (!isData(value)) return value;
  const get = (target: Data, key: string | symbol): unknown => {
    if (typeof key === 'symbol' || key in Object.prototype) return Reflect.get(target, key);
    if (!isData(target[key])) reads.set([...path, key].join('.'), [...path, key]);
    return watched(target[key], [...path, key], reads);
  };
  return new Proxy({ ...value }, { get });
}
