import type { Collection, Primary, PrimaryKeyProp, Reference, ScalarReference } from '@mikro-orm/core';
import type { Context } from './context.js';
import type { Spelling } from './names.js';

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
export type ObjectInput<T> = T | Attributes<T> | One<T> | { unwrap(): T } | HidesUnwrap<0> | Unbranded<Primary<T>>;

/** No value has this type. Editors do not offer a property that is private in one generic class of a union. */
export declare class HidesUnwrap<_Any> {
  private unwrap;
}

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
