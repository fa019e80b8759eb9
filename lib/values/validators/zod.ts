import { errors } from '../../errors.js';
import { messageOf, type Data } from '../../support/values.js';
import type { Path } from './comparisons.js';

export interface ZodSchema {
  readonly _zod: {
    readonly def: { type: string; checks?: { _zod: Check }[]; in?: ZodSchema; out?: ZodSchema };
    /** Has a key for each property that is an enum or a literal. */
    readonly propValues?: Data;
  };
  readonly '~standard': { readonly jsonSchema?: { input(options: object): Data } };
}

export interface Check {
  readonly def: Data;
  check: (payload: { value: unknown; issues: { path?: Path }[] }) => unknown;
}

export const refinementsOf = ({ _zod: { def } }: ZodSchema): Check[] =>
  (def.checks ?? []).flatMap(({ _zod }) => (_zod.def.check === 'custom' ? _zod : []));

/**
 * Makes Zod export dates, bigints and pipes, which JSON Schema lacks, rather than throw or drop their rules.
 * Adds the parts that run code of the user's to `custom`.
 */
export function zodOptions(custom: ZodSchema[]): object {
  const override = ({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: Data }): void => {
    const { type, checks = [], in: input, out } = zodSchema._zod.def;
    if (refinementsOf(zodSchema).length > 0 || type === 'pipe' || type === 'custom') custom.push(zodSchema);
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
