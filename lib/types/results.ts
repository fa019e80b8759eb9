import type { Opt, OptionalProps, Primary, PrimaryKeyProp } from '@mikro-orm/core';
import type { Atom, IfUntyped, Settled, Untyped } from './values.js';

/** A value that JSON can hold. */
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/** The properties that make up the primary key, by MikroORM's convention. */
export type KeyNames<E> = typeof PrimaryKeyProp extends keyof E
  ? NonNullable<E[typeof PrimaryKeyProp]> extends infer Names
    ? Names extends readonly (infer Name)[]
      ? Name
      : Names
    : never
  : E extends Record<string, unknown>
    ? never
    : keyof E & ('id' | '_id' | 'uuid');

/** Whether a property leads to entities, which types can tell from other objects only by their key. */
export type IsRelation<V> = V extends Atom
  ? false
  : V extends readonly (infer Item)[]
    ? IsRelation<Item>
    : V extends { getItems(): unknown } | { getEntity(): unknown }
      ? true
      : [KeyNames<V>] extends [never]
        ? false
        : true;

/** The keys that hold data, and no method. */
export type DataKey<E, K extends keyof E> = IfUntyped<
  E[K],
  K & string,
  E[K] extends (...args: never[]) => unknown ? never : K & string
>;

/** The keys that always get a value: not a key that may be generated, nor what is nullable or has a default. */
export type RequiredKey<E, K extends keyof E> = K extends
  (E[keyof E & typeof OptionalProps] & string) | (KeyNames<E> & ('id' | '_id' | 'uuid'))
  ? never
  : IfUntyped<
      E[K],
      K,
      undefined extends E[K]
        ? never
        : null extends E[K]
          ? E extends Record<string, unknown>
            ? typeof PrimaryKeyProp extends keyof E
              ? never
              : K
            : never
          : keyof Opt extends keyof E[K]
            ? string extends keyof E[K]
              ? K
              : never
            : K
    >;

/** `T` as one object type, in which the keys `Present` are required. */
export type Requiring<T, Present> = Partial<T> & Pick<T, Present & keyof T> extends infer Both
  ? { [K in keyof Both]: Both[K] }
  : never;

/** The result of `attributesFor`, which leaves associations out. The condition keeps its name while `E` is generic. */
export type AttributesOf<E> = E extends unknown
  ? IfUntyped<
      E,
      Untyped,
      Requiring<
        { -readonly [K in keyof E as DataKey<E, K>]: Settled<E[K]> },
        { [K in keyof E]-?: IfUntyped<E[K], K, true extends IsRelation<E[K]> ? never : RequiredKey<E, K>> }[keyof E]
      >
    >
  : never;

/** A value as it is in a request body: a date is a string, and an entity is its key. */
export type JsonOf<V> = unknown extends V
  ? IfUntyped<V, Untyped, Json>
  : V extends string | number | boolean | null | undefined
    ? V
    : V extends bigint | Date | Uint8Array
      ? string
      : V extends Atom
        ? undefined
        : V extends { getItems(): unknown }
          ? Json[]
          : V extends { unwrap(): infer Inner }
            ? JsonOf<Inner>
            : V extends ReadonlyMap<unknown, infer Item>
              ? { [key: string]: JsonOf<Item> }
              : V extends Iterable<infer Item>
                ? JsonOf<Item>[]
                : IsRelation<V> extends true
                  ? KeyJson<Primary<V>>
                  : V extends { toJSON(): infer Result }
                    ? JsonOf<Result>
                    : string extends keyof V
                      ? { [key: string]: JsonOf<V[keyof V]> }
                      : PayloadOf<V>;

/** A primary key as JSON. */
export type KeyJson<Key> = Key extends string | number
  ? Key
  : Key extends bigint | Date | Uint8Array | { toHexString(): string }
    ? string
    : Json;

/** The result of `payloadFor`, which has the keys of parents, and leaves collections out. */
export type PayloadOf<E> = E extends unknown
  ? IfUntyped<
      E,
      Untyped,
      Requiring<
        { -readonly [K in keyof E as DataKey<E, K>]: JsonOf<E[K]> },
        {
          [K in keyof E]-?: IfUntyped<E[K], K, E[K] extends { getItems(): unknown } ? never : RequiredKey<E, K>>;
        }[keyof E]
      >
    >
  : never;

/** A property as a row holds it: an entity is its key. */
export type Stored<V> = V extends Atom | readonly unknown[]
  ? V
  : Settled<V> extends infer S
    ? S extends Atom
      ? S
      : string extends keyof S
        ? S
        : Primary<S>
    : never;

/** The result of `insert`: to-one relations are their keys, and collections are left out. */
export type RowOf<E> = E extends unknown
  ? IfUntyped<
      E,
      Untyped,
      {
        -readonly [
          K in keyof E as K extends string
            ? E[K] extends ((...args: never[]) => unknown) | { getItems(): unknown }
              ? never
              : K
            : never
        ]: Stored<E[K]>;
      }
    >
  : never;
