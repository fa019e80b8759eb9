import type { Faker } from '@faker-js/faker';
import { toAssociatedRecipe, toFunction } from '../definition/arguments.js';
import type { HookName } from '../definition/behaviour.js';
import { Association } from '../definition/markers.js';
import { sequence } from '../definition/sequences.js';
import { many } from '../definition/values.js';
import { isClass, isObject, type Data } from '../support/values.js';
import type { DefineOptions, TraitOptions } from '../types/definitions.js';
import type { Arguments, Context } from '../types/context.js';
import type { ClassOf, FactorySource, SchemaOf } from '../types/names.js';
import type { Overrides, Self, SequenceOptions, Untyped } from '../types/values.js';
import { defineClass } from './collect.js';
import { decorateWith, type MemberDecorator } from './members.js';

export type { Context };

type AssociationArguments =
  [overrides?: Overrides<Untyped>] | [factory: FactorySource | undefined, ...rest: Arguments<Untyped, string, unknown>];

const withValue = (source: unknown): MemberDecorator => decorateWith({ kind: 'value', source: () => source });
const hookDecorator =
  (hook: HookName) =>
  (options?: { priority?: number }): MemberDecorator =>
    decorateWith({ kind: 'hook', hook, priority: options?.priority });

/** Makes a class a factory: its fields are the attributes. A class that extends such a class has it as parent. */
export function Define(
  name: string,
  options?: { class?: ClassOf<object> | SchemaOf<object> | string; parent?: FactorySource } & DefineOptions<
    Untyped,
    string,
    object,
    Untyped
  >,
): (target: new () => object, context?: ClassDecoratorContext) => void {
  return target => defineClass(target, name, options as Data | undefined);
}

/** A value from faker, for each object. */
export function Fake(fake: (faker: Faker, f: Context) => unknown): MemberDecorator {
  toFunction(fake, 'The argument of `@Fake`');
  return withValue((_: unknown, f: Context) => fake(f.faker, f));
}

/** A counter from 1, or the registered sequence of that name. */
export function Sequence(format?: string | ((n: number) => unknown), options?: SequenceOptions): MemberDecorator {
  return withValue(typeof format === 'string' ? sequence(format) : sequence(format, options));
}

/** A lazy closure, which can read the object's other attributes. */
export function Lazy<E = Untyped>(closure: (self: Self<E>, f: Context) => unknown): MemberDecorator {
  return withValue(toFunction(closure, 'The argument of `@Lazy`'));
}

/** A to-one relation, as `associate`. Without ORM metadata, the field's `design:type` names the class. */
export function Associate(...args: AssociationArguments): MemberDecorator {
  const recipe = toAssociatedRecipe(args);
  // Interfaces and unions are emitted as `Object`, which names no class.
  return decorateWith({
    kind: 'value',
    source: type =>
      new Association({ ...recipe, declaredType: isClass(type) && type.name !== 'Object' ? type : undefined }),
  });
}

/** A to-many relation, as `many`. */
export function Many(
  count: number | readonly [min: number, max: number],
  ...args: AssociationArguments
): MemberDecorator {
  return withValue((many as (...args: unknown[]) => unknown)(count, ...args));
}

/** An input with the field's value as its default. Closures and hooks see it; the result never does. */
export function Transient(): MemberDecorator {
  return decorateWith({ kind: 'transient' });
}

/** A trait, from a field of attributes or a method `(f, ...args)`. It is named like the member unless a name is given. */
export function Trait(options?: TraitOptions<Untyped, Untyped>): MemberDecorator;
export function Trait(name: string, options?: TraitOptions<Untyped, Untyped>): MemberDecorator;
export function Trait(first?: string | object, options?: object): MemberDecorator {
  return decorateWith(isObject(first) ? { kind: 'trait', options: first } : { kind: 'trait', name: first, options });
}

/** A `beforeInstantiate` hook: `(attributes, f) => attributes`. */
export const BeforeInstantiate = hookDecorator('beforeInstantiate');
/** An `afterBuild` hook: `(entity, f)`. */
export const AfterBuild = hookDecorator('afterBuild');
/** A `beforeCreate` hook: `(entity, f)`. */
export const BeforeCreate = hookDecorator('beforeCreate');
/** An `afterCreate` hook: `(entity, f)`. */
export const AfterCreate = hookDecorator('afterCreate');
/** An `afterStub` hook: `(entity, f)`. */
export const AfterStub = hookDecorator('afterStub');
