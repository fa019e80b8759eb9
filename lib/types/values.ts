import type { Faker } from '@faker-js/faker';
import type {
  Collection,
  EntityManager,
  Opt,
  Primary,
  PrimaryKeyProp,
  Reference,
  ScalarReference,
} from '@mikro-orm/core';
import type { KeysIn, ParametersOf, WithPrivate } from './keys.js';

/**
 * The types of factories by name. Augment it, or let `mikro-factory types` do so:
 * `interface Factories { user: { entity: User; traits: 'suspended'; transient: { postCount: number } } }`.
 * While it is empty, any name compiles and gives a loose type.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Factories {}

/** The types of `f.services`. Augment it to type what `setup({ services })` is given. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Services {}

/** Switches for the types. With `interface TypeOptions { loaded: true }`, the relations of results are typed as loaded. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface TypeOptions {}

/** What stands behind a name that has no declared type. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Untyped = any;

/** Picks `Yes` for an untyped name. */
export type IfUntyped<T, Yes, No> = 0 extends 1 & T ? Yes : No;

// Markers are keyed by symbols, which editors leave out when they complete an object that could be a marker.
declare const generates: unique symbol;
declare const omitted: unique symbol;
declare const one: unique symbol;
declare const many: unique symbol;

/** A value that is worked out anew for each object. */
export interface Generated<T> {
  readonly [generates]: T;
}

/** The type of `omit`. */
export interface Omitted {
  readonly [omitted]: true;
}

/** What stands for one related object: an association or a builder. */
export interface One<E> {
  readonly [one]: E;
}

/** A to-one relation, from `associate`. */
export interface Association<E> extends One<E> {
  /** Saves the associated object before its owner's closures run. A synchronous strategy stubs it. */
  saved(): Association<E>;
}

/** A to-many relation, from `many`. */
export interface Many<E> {
  readonly [many]: E;
}

/** The options of `sequence`. */
export interface SequenceOptions {
  /** The first number. Default: 1. */
  start?: number;
}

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
    : S extends string | ObjectConstructor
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

/** Values that are never taken apart. */
export type Atom =
  | string
  | number
  | boolean
  | bigint
  | symbol
  | null
  | undefined
  | Date
  | Uint8Array
  | RegExp
  | ((...args: never[]) => unknown);

/** A property as closures and hooks read it: relations are entities and arrays. */
export type Settled<V> =
  V extends Collection<infer T, infer _Owner>
    ? T[]
    : V extends Reference<infer T>
      ? T
      : V extends ScalarReference<infer T>
        ? T
        : V;

/** The `self` of a closure: the final values of its siblings and transients. */
export type Self<E, Transient = unknown> = IfUntyped<
  E,
  Untyped,
  { readonly [K in keyof E]: Settled<E[K]> } & Transient
>;

/** What a to-one relation, an embeddable or a nested object accepts. */
export type ObjectInput<T> = T | Attributes<T> | One<T> | { unwrap(): T } | Unbranded<Primary<T>>;

/** A key without the brand of `Opt`, with which editors offer the methods of a string or number as properties. */
export type Unbranded<Key> = Key extends string
  ? string extends Key
    ? string
    : Key
  : Key extends number
    ? number extends Key
      ? number
      : Key
    : Key;

/** An entity whose primary key may be of this type. */
export type KeyedBy<Key> = { id: Key | bigint } | { uuid: Key } | { _id: unknown } | { [PrimaryKeyProp]?: unknown };

/** A number or string, such as a DTO's `ownerId`, takes an association and gets its key. */
export type KeyInput<V> = string extends V ? One<KeyedBy<string>> : number extends V ? One<KeyedBy<number>> : never;

/** What a property of type `V` accepts. A string enum also takes its values as literals. */
export type Input<V> = V extends Atom
  ? V | Spelling<V> | KeyInput<V>
  : V extends Collection<infer T, infer _Owner>
    ? V | Many<T> | One<T> | readonly (ObjectInput<T> | Many<T>)[]
    : V extends Reference<infer T>
      ? ObjectInput<T>
      : V extends ScalarReference<infer T>
        ? V | T
        : V extends readonly (infer T)[]
          ? Many<T> | readonly Given<T>[]
          : ObjectInput<V>;

/** What a marker may give. `optional` gives `null`, which is also what MikroORM loads into `note?: string`. */
export type Drawn<V> = V extends undefined ? V | null : Input<V>;

/** An input, or a marker that gives one. An `any` here would take the parameter types from closures. */
export type Given<V> =
  IfUntyped<V, NonNullable<unknown> | null | undefined, Input<V>> | Generated<Drawn<V> | Generated<Drawn<V>>> | Omitted;

/** The value of one attribute: an input, a marker, or a lazy closure that returns either. */
export type Value<V, S> = Given<V> | ((self: S, f: Context) => Given<V> | PromiseLike<Given<V>>);

/** Any value. Unlike `unknown`, it keeps TypeScript from widening a function's `'admin'` to `string`. */
export type Anything =
  | ''
  | 0
  | true
  | readonly Anything[]
  | { readonly [key: string]: LooseValue }
  | NonNullable<unknown>
  | null
  | undefined;

/** Any attribute value. Unlike `unknown`, it gives closures their parameter types. */
export type LooseValue = Computation<Anything | void> | Anything;

/** A closure whose object has no declared type. */
export type Computation<T> = (self: Untyped, f: Context) => T;

/** What a factory takes, by key. The mapping drops private members, which would make the intersection `never`. */
export type Fields<E, Transient> = { [K in keyof E]: E[K] } & Transient;

/** The attributes of a typed entity. Errors print this name in place of every property. */
export type ValuesOf<E, Inputs> = { [K in keyof Fields<E, Inputs>]?: Value<Fields<E, Inputs>[K], Self<E, Inputs>> };

/** Attribute values by key, for an entity and its transients. */
export type Attributes<E, Transient = unknown> = IfUntyped<E, Record<string, LooseValue>, ValuesOf<E, Transient>>;

/** As `ValuesOf`, with `Inputs` that closures do not read, since they are still being inferred. */
export type DefinedValues<E, Transient, Inputs> = {
  [K in keyof Fields<E, Inputs>]?: Value<Fields<E, Inputs>[K], Self<E, Transient>>;
};

/** Attributes, or a function that gives them for each object. */
export type Overrides<E, Transient = unknown> = Attributes<E, Transient> | ((f: Context) => Attributes<E, Transient>);

/** `(...traits, overrides?)`. */
export type Arguments<E, Traits, Transient> = TraitsAndOverrides<Traits, E, Transient>;

/** `Arguments` as errors print it. The traits come first, since TypeScript cuts a long type short. */
export type TraitsAndOverrides<Traits, E, Transient> =
  Traits[] | [...traits: Traits[], overrides: Overrides<E, Transient> | undefined];

/** `(...traits, overrides?)` for a factory source. Without the tuple, errors would print this alias. */
export type ArgumentsOf<S, Keys extends PropertyKey = never> = [
  TraitsAndOverrides<TraitsOf<S>, EntityOf<S>, WithPrivate<TransientOf<S>, EntityOf<S>, Keys>>,
][0];

/** The arguments of a strategy, whose overrides may name private properties. */
export type CallArguments<S, Keys extends PropertyKey> =
  NoInfer<ArgumentsOf<S, Keys>> | (Keys extends unknown ? never : [...traits: string[], overrides: KeysIn<Keys>]);

/** The type of `associate`. */
export interface Associate {
  (overrides?: Overrides<Untyped>): Association<never>;
  <S extends FactorySource>(factory: S, ...args: NoInfer<ArgumentsOf<S>>): Association<EntityOf<S>>;
  (factory: undefined, ...args: Arguments<Untyped, string, unknown>): Association<never>;
}

/** The type of `many`. */
export interface MakeMany {
  (count: number | readonly [min: number, max: number], overrides?: Overrides<Untyped>): Many<never>;
  <S extends FactorySource>(
    count: number | readonly [min: number, max: number],
    factory: S,
    ...args: NoInfer<ArgumentsOf<S>>
  ): Many<EntityOf<S>>;
  (
    count: number | readonly [min: number, max: number],
    factory: undefined,
    ...args: Arguments<Untyped, string, unknown>
  ): Many<never>;
}

/** The `f` of a story. */
export interface StoryContext {
  /** Faker, seeded for the current test. */
  readonly faker: Faker;
  /** The EntityManager in which `create` leaves its results. */
  readonly em: EntityManager;
  /** What `setup({ services })` was given. */
  readonly services: [keyof Services] extends [never] ? Untyped : Services;
  /** Draws from a registered sequence. */
  readonly next: (name: string) => Untyped;
  /** Calls `draw` until it returns a value that it has not returned before. Arrays compare by value. */
  readonly unique: <T>(draw: () => T) => T;
}

/** The `f` that definitions, closures and hooks get. */
export interface Context<A = Untyped> extends StoryContext {
  /** The same as `associate`. */
  readonly associate: Associate;
  /** The same as `many`. */
  readonly many: MakeMany;
  /** The factory's counter, from 1, shared with its parent and children. */
  readonly n: number;
  /** The object's position in its list, from 0. */
  readonly index: number;
  /** The name of the running strategy. */
  readonly strategy: string;
  /** In hooks: the final values, transients too. */
  readonly attributes: A;
}
