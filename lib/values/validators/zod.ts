import { errors } from '../../errors.js';
import { isData, messageOf, type Data } from '../../support/values.js';
import type { Path } from './comparisons.js';

export interface ZodSchema {
  readonly _zod: { readonly def: { type: string; checks?: Check[]; in?: ZodSchema; out?: ZodSchema } };
  readonly '~standard': { readonly jsonSchema?: { input(options: object): Data } };
}

interface Check {
  readonly _zod: { readonly def: Data; check: (payload: { value: unknown; issues: { path?: Path }[] }) => unknown };
}

const isRefinement = ({ _zod }: Check): boolean => _zod.def.check === 'custom';

/**
 * Makes Zod export dates, bigints and pipes, which JSON Schema lacks, rather than throw or drop their rules.
 * Adds the parts that run code of the user's to `custom`.
 */
export function zodOptions(custom: ZodSchema[]): object {
  const override = ({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: Data }): void => {
    const { type, checks = [], in: input, out } = zodSchema._zod.def;
    if (checks.some(isRefinement) || type === 'pipe' || type === 'custom') custom.push(zodSchema);
    if (type === 'pipe' && input && out) describePipe(input, out, jsonSchema, libraryOptions);
    if (type !== 'date' && type !== 'bigint') return;
    jsonSchema.type = type;
    for (const { _zod } of checks) {
      if (_zod.def.check === 'greater_than') jsonSchema.minimum = Number(_zod.def.value);
      if (_zod.def.check === 'less_than') jsonSchema.maximum = Number(_zod.def.value);
    }
  };
  const libraryOptions = { unrepresentable: 'any', override };
  return libraryOptions;
}

/** A string that is piped into another schema must satisfy that one too. */
function describePipe(input: ZodSchema, out: ZodSchema, jsonSchema: Data, libraryOptions: object): void {
  let first = input;
  while (first._zod.def.in) first = first._zod.def.in;
  if (first._zod.def.type !== 'string') return;
  const { type } = out._zod.def;
  const next = (): Data | undefined => out['~standard'].jsonSchema?.input({ target: 'draft-2020-12', libraryOptions });
  if (type === 'number') jsonSchema.parsedAs = next();
  // After a transform, the rules of the next schema are about another text.
  if (first !== input) return;
  if (type === 'boolean') jsonSchema.enum ??= ['true', 'false'];
  if (type === 'string' || type === 'enum') jsonSchema.allOf = [...((jsonSchema.allOf ?? []) as Data[]), next() ?? {}];
}

/** Zod's `validate` returns a promise both for an async refinement and for one that throws. This reports the latter. */
export function refuseIfThrowing(schema: unknown, value: unknown): void {
  try {
    (schema as { safeParse?(value: unknown): unknown }).safeParse?.(value);
  } catch (error) {
    if (/promise|async/i.test(messageOf(error))) return;
    throw errors.missingAttribute(
      `A refinement or transform of the schema threw: ${messageOf(error)}`,
      'Give the property that it reads a value in the definition.',
      error,
    );
  }
}

/** Runs `validate` so that a refinement with no path reports its issue once for each property that it has read. */
export function blamingReads<T>(custom: readonly ZodSchema[], validate: () => T): T {
  const checks = custom.flatMap(({ _zod: { def } }) => (def.type === 'pipe' ? [] : (def.checks ?? [])));
  const originals = new Map(checks.filter(isRefinement).map(({ _zod }) => [_zod, _zod.check]));
  for (const [internals, check] of originals)
    internals.check = ({ value, issues }) => {
      const reads = new Map<string, Path>();
      const payload = { value: watched(value, [], reads), issues: [] as typeof issues };
      const result = check(payload);
      const blamed = (issue: (typeof issues)[number]): Path[] => (issue.path?.length ? [] : [...reads.values()]);
      issues.push(...payload.issues.flatMap(issue => blamed(issue).map(path => ({ ...issue, path: [...path] }))));
      return result;
    };
  try {
    return validate();
  } finally {
    for (const [internals, check] of originals) internals.check = check;
  }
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
