import { types } from 'node:util';
import { isThenable } from '../../support/eventually.js';
import { requireIfInstalled } from '../../support/modules.js';
import { groupBy, isDate, isList, lazily, show, type Class } from '../../support/values.js';

/** One decorator of class-validator, as it stores it. */
interface Metadata {
  readonly type: string;
  readonly name?: string;
  readonly propertyName: string;
  readonly constraints?: readonly unknown[];
  readonly constraintCls?: Class;
  readonly each?: boolean;
  readonly validateIf?: (object: object, value: unknown) => boolean;
}

interface Constraint {
  readonly name?: string;
  readonly async: boolean;
  readonly instance: { validate(value: unknown, args: object): unknown };
}

interface Storage {
  getTargetValidationMetadatas(target: Class, schema: undefined, always: false, strictGroups: false): Metadata[];
  getTargetValidatorConstraints(target: Class): Constraint[];
}

/** What `@Type` of class-transformer says. */
interface TypeMetadata {
  readonly typeFunction?: (help: object) => unknown;
  readonly options?: { discriminator?: { property: string; subTypes: readonly { name: string; value: Class }[] } };
}

interface TransformerStorage {
  findTypeMetadata(target: Class, key: string): TypeMetadata | undefined;
  findTransformMetadatas(target: Class, key: string, direction: number): { transformFn(params: object): unknown }[];
}

export interface Rule {
  readonly name: string;
  readonly args: readonly unknown[];
  /** The rule applies to each item of a list. */
  readonly each: boolean;
  readonly isAsync: boolean;
  /** Calls the real validator. An asynchronous one accepts every value. */
  accepts(value: unknown, object: object): boolean;
}

/** What the decorators of one property say. */
export interface PropertyRules {
  readonly target: Class;
  readonly key: string;
  readonly rules: readonly Rule[];
  readonly optional: boolean;
  readonly nested: { readonly each: boolean } | undefined;
  readonly transforms: () => ReturnType<typeof transformsOf>;
  /** Whether `ValidateIf` lets the rules apply to this object. */
  applies(object: object): boolean;
}

/** The rules of a class by property. class-validator keeps them in a global, so it need not be loaded to read them. */
export function rulesOf(target: Class): Map<string, PropertyRules> {
  const storage = Reflect.get(globalThis, 'classValidatorMetadataStorage') as Storage | undefined;
  if (!storage) return new Map();
  const all = storage.getTargetValidationMetadatas(target, undefined, false, false);
  return new Map(
    [...groupBy(all, each => each.propertyName)].map(([key, decorators]) => {
      const conditions = decorators.filter(({ type }) => type === 'conditionalValidation');
      const nested = decorators.find(({ type }) => type === 'nestedValidation');
      const rules: PropertyRules = {
        target,
        key,
        rules: decorators.flatMap(metadata =>
          (metadata.constraintCls ? storage.getTargetValidatorConstraints(metadata.constraintCls) : []).map(
            constraint => toRule(target, metadata, constraint),
          ),
        ),
        optional: conditions.some(isOptional),
        nested: nested && { each: nested.each === true },
        transforms: lazily(() => transformsOf(target, key)),
        applies: object => conditions.every(each => (each.constraints?.[0] as (object: object) => unknown)(object)),
      };
      return [key, rules];
    }),
  );
}

// Some versions give `IsOptional` no name.
function isOptional({ name, constraints }: Metadata): boolean {
  return name === 'isOptional' || String(constraints?.[0]).includes('object[propertyName] !== null');
}

function toRule(target: Class, metadata: Metadata, constraint: Constraint): Rule {
  const { propertyName: property, constraints, each = false, validateIf, constraintCls } = metadata;
  const isAsync =
    constraint.async || types.isAsyncFunction(Reflect.get(constraintCls?.prototype as object, 'validate'));
  return {
    name: metadata.name ?? constraint.name ?? metadata.type,
    args: constraints ?? [],
    each,
    isAsync,
    accepts(value, object) {
      if (isAsync || (validateIf && !validateIf(object, value))) return true;
      const args = { targetName: target.name, property, object, value, constraints };
      return (each && isList(value) ? value : [value]).every(item => {
        const verdict = constraint.instance.validate(item, args);
        // An asynchronous result is ignored, and must not end the process as an unhandled rejection.
        if (isThenable(verdict)) verdict.then(undefined, () => undefined);
        return Boolean(verdict);
      });
    },
  };
}

const PLAIN_TO_CLASS = 0;

/** What class-transformer's decorators say. `receive` applies any `@Transform`, as happens before validation. */
function transformsOf(target: Class, key: string) {
  // The storage is exported only from a file of its own.
  const file = requireIfInstalled<{ defaultMetadataStorage: TransformerStorage }>('class-transformer/cjs/storage.js');
  const typed = file?.defaultMetadataStorage.findTypeMetadata(target, key);
  const type = typed?.typeFunction?.({ newObject: {}, object: {}, property: key });
  const steps = file?.defaultMetadataStorage.findTransformMetadatas(target, key, PLAIN_TO_CLASS) ?? [];
  const receive = (sent: unknown, obj: object): unknown =>
    steps.reduce(
      (value, step) => step.transformFn({ value, key, obj, type: PLAIN_TO_CLASS, options: {} }),
      isDate(sent) && type !== Date ? sent.toISOString() : sent,
    );
  return { type, discriminator: typed?.options?.discriminator, receive: steps.length > 0 ? receive : undefined };
}

export function showRule({ name, args }: Rule): string {
  const shown = args.filter(arg => arg !== undefined).map(arg => show(arg, 0));
  return shown.length > 0 ? `${name}(${shown.join(', ')})` : name;
}

/** The type that the compiler recorded for the property. */
export function designType({ target, key }: PropertyRules): unknown {
  const { getMetadata } = Reflect as { getMetadata?: (name: string, target: unknown, key: string) => unknown };
  return getMetadata?.('design:type', target.prototype, key);
}
