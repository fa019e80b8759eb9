import { errors } from '../../errors.js';
import { isData, isList, toList, type Data } from '../../support/values.js';
import { above, below, both, type Demands } from './demands.js';

/** The keywords of JSON Schema that guide the drawing. */
export interface JsonSchema {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly allOf?: readonly JsonSchema[];
  readonly anyOf?: readonly JsonSchema[];
  readonly oneOf?: readonly JsonSchema[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly exclusiveMinimum?: number;
  readonly exclusiveMaximum?: number;
  readonly multipleOf?: number;
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly format?: string;
  readonly pattern?: string;
  /** No keyword of JSON Schema: the number that a string is piped into. */
  readonly parsedAs?: JsonSchema;
  readonly items?: JsonSchema;
  readonly prefixItems?: readonly JsonSchema[];
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: JsonSchema | boolean;
}

/** One alternative of a schema: a value must satisfy all of these, and their references and unions are resolved. */
export type Branch = readonly JsonSchema[];

/** The ways to satisfy all of `schemas`, with references followed and unions multiplied out. */
export function branchesOf(schemas: readonly JsonSchema[], root: JsonSchema): Branch[] {
  return schemas.reduce<Branch[]>(
    (branches, schema) => {
      // `true` and `false` are schemas too.
      if (typeof schema !== 'object') return branches;
      const { $ref, allOf = [], anyOf, oneOf, type } = schema;
      const types = isList(type) ? type.map(each => ({ type: each })) : undefined;
      const factors = [
        [[types ? { ...schema, type: undefined } : schema]],
        branchesOf($ref === undefined ? allOf : [...allOf, follow($ref, root)], root),
        ...[anyOf, oneOf, types].flatMap(union => (union ? [union.flatMap(each => branchesOf([each], root))] : [])),
      ];
      return factors.reduce<Branch[]>((all, factor) => all.flatMap(a => factor.map(b => [...a, ...b])), branches);
    },
    [[]],
  );
}

function follow(reference: string, root: JsonSchema): JsonSchema {
  const [start, ...steps] = reference.split('/').map(step => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const found = steps.reduce<unknown>((at, step) => (at as Data | undefined)?.[step], root);
  if (start === '#' && isData(found)) return found;
  throw errors.invalidInput(`The schema refers to "${reference}", which it does not contain.`, 'Inline that part.');
}

export function typeOf(branch: Branch): string | undefined {
  const types = branch.flatMap(({ type }) => toList(type));
  if (types.includes('integer')) return 'integer';
  return types[0] ?? (branch.some(each => each.properties) ? 'object' : undefined);
}

export function keysOf(branch: Branch): string[] {
  const keys = branch.flatMap(({ properties = {}, required = [] }) => [...Object.keys(properties), ...required]);
  return [...new Set(keys)];
}

export function schemasAt(branch: Branch, key: string): JsonSchema[] {
  return branch.flatMap(({ properties = {}, additionalProperties: others }) => {
    const schema = Object.hasOwn(properties, key) ? properties[key] : others;
    return typeof schema === 'object' ? [schema] : [];
  });
}

export function demandsOf(branch: Branch): Demands {
  const parts = branch.flatMap((schema): Demands[] => [
    {
      choices: 'const' in schema ? [schema.const] : schema.enum,
      min: schema.minimum,
      max: schema.maximum,
      step: schema.multipleOf,
      minLength: schema.minLength,
      maxLength: schema.maxLength,
      format: schema.format === undefined ? undefined : { name: schema.format, args: [] },
      // JSON Schema has no flags, and only some patterns are valid with `u`.
      patterns: toList(schema.pattern).map(source => new RegExp(source, /\\[pPu]\{/.test(source) ? 'u' : '')),
    },
    {
      min: schema.exclusiveMinimum === undefined ? undefined : above(schema.exclusiveMinimum),
      max: schema.exclusiveMaximum === undefined ? undefined : below(schema.exclusiveMaximum),
    },
  ]);
  return parts.reduce(both, { type: typeOf(branch) as Demands['type'] });
}
