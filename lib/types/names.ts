import type { Opt } from '@mikro-orm/core';
import type { ParametersOf } from './keys.js';
import type { IfUntyped, Untyped } from './values.js';

/**
 * The types of factories by name. Augment it, or let `mikro-factory types` do so:
 * `interface Factories { user: { entity: User; traits: 'suspended'; transient: { postCount: number } } }`.
 * While it is empty, any name compiles and gives a loose type.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Factories {}

/** The name of a factory: any string until `Factories` is augmented. */
export type FactoryName = [keyof Factories] extends [never] ? string : keyof Factories;

/** A class, whatever its constructor takes and whoever may call it. */
export interface ClassOf<E> {
  readonly prototype: E;
  readonly name: string;
  readonly length: number;
}

/** An `EntitySchema`, which `defineEntity` returns too. */
export interface SchemaOf<E> {
  readonly meta: { readonly prototype: E };
}

/** What every builder is, seen from outside. */
export interface Describes<E, Traits, Transient> {
  readonly '~types': { entity: E; traits: Traits; transient: Transient };
}

/** Whatever stands for a factory: a name, a builder, an entity or a `@Define` class. Errors print the `Hint`. */
export type KnownFactory<Hint> =
  | FactoryName
  | Describes<unknown, string, unknown>
  | ClassOf<object>
  | SchemaOf<object>
  | (SchemaOf<object> & { readonly '~hint': Hint });

/** `KnownFactory` with its hint. Without the tuple, errors would print this alias in its place. */
export type FactorySource = [KnownFactory<'If the name is new, run `mikro-factory types`.'>][0];

/** The entity, traits and transients behind a factory source. */
export type TypesOf<S> = S extends keyof Factories
  ? Factories[S]
  : S extends { readonly '~types': infer Types }
    ? Types
    : S extends string | ObjectConstructor | undefined
      ? { entity: Untyped; traits: string; transient: Untyped }
      : S extends SchemaOf<infer E> | (ClassOf<unknown> & { makes: infer E })
        ? { entity: E; traits: string }
        : S extends ClassOf<infer E>
          ? { entity: E; traits: string }
          : never;

/** What a factory makes. */
export type EntityOf<S> = TypesOf<S> extends { entity: infer E } ? E : never;

/** The names of a factory's traits, the values of its enums among them. */
export type TraitsOf<S> =
  TypesOf<S> extends { traits: infer Traits extends string }
    ? Traits | EnumTraits<EntityOf<S>>
    : EnumTraits<EntityOf<S>>;

/** A factory's transient inputs. */
export type TransientOf<S> = (TypesOf<S> extends { transient: infer Transient } ? Transient : unknown) &
  ParametersOf<TypesOf<S>>;

/** A string enum as its literals, without the brand that MikroORM puts on a property with a default. */
export type Spelling<V> = V extends string ? (V extends Opt<infer Bare extends string> ? `${Bare}` : `${V}`) : never;

/** The values of an entity's string enums. Without the tuple, errors would print this alias. */
export type EnumTraits<E> = IfUntyped<
  E,
  never,
  [
    {
      [K in keyof E]-?: E[K] extends string | null | undefined ? ('' extends E[K] ? never : Spelling<E[K]>) : never;
    }[keyof E & string],
  ][0]
>;
