import { errors } from '../../errors.js';
import { messageOf, type Data } from '../../support/values.js';

interface ZodSchema {
  readonly _zod: { readonly def: { type: string; checks?: ZodSchema[]; in?: ZodSchema; out?: ZodSchema } & Data };
  readonly '~standard': { readonly jsonSchema?: { input(options: object): Data } };
}

/** Makes Zod export dates, bigints and pipes, which JSON Schema lacks, rather than throw or drop their rules. */
export const ZOD_OPTIONS = {
  unrepresentable: 'any',
  override({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: Data }): void {
    const { type, checks = [], in: input, out } = zodSchema._zod.def;
    if (type === 'pipe' && input && out) describePipe(input, out, jsonSchema);
    if (type !== 'date' && type !== 'bigint') return;
    jsonSchema.type = type;
    for (const { _zod } of checks) {
      if (_zod.def.check === 'greater_than') jsonSchema.minimum = Number(_zod.def.value);
      if (_zod.def.check === 'less_than') jsonSchema.maximum = Number(_zod.def.value);
    }
  },
};

/** A string that is piped into another schema must satisfy that one too. */
function describePipe(input: ZodSchema, out: ZodSchema, jsonSchema: Data): void {
  let first = input;
  while (first._zod.def.in) first = first._zod.def.in;
  if (first._zod.def.type !== 'string') return;
  const { type } = out._zod.def;
  const next = (): Data | undefined =>
    out['~standard'].jsonSchema?.input({ target: 'draft-2020-12', libraryOptions: ZOD_OPTIONS });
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
