import type { Untyped } from './values.js';

/** Infers the keys of an object as `Keys`. */
export type KeysIn<Keys extends PropertyKey> = { [K in Keys]?: unknown };

/** Infers `Keys` from an argument as a member of its union, and is `never` once they are known. */
export type InferKeys<Keys extends PropertyKey> = Keys extends unknown ? never : KeysIn<Keys>;

/** Those of `Keys` that are private or protected in `E`. `keyof` hides them, but no public property can match one. */
export type PrivateKeys<E, Keys> = Keys extends keyof E
  ? never
  : Keys extends string
    ? string extends Keys
      ? never
      : [E] extends [object & KeysIn<Keys>]
        ? never
        : Keys
    : never;

/** The type of a property, private or not. */
export type MemberOf<E, K> = (E & Record<string, unknown>)[K & string];

/** `Transient`, with the private properties among `Keys` as further inputs. */
export type WithPrivate<Transient, E, Keys> = [PrivateKeys<E, Keys>] extends [never]
  ? Transient
  : Transient & { [K in PrivateKeys<E, Keys> & string]: MemberOf<E, K> };

/** The `parameters` of a member of `Factories` that are no public properties, as inputs. */
export type ParametersOf<Types> = Types extends { entity: infer E; parameters: infer Names extends string }
  ? [Exclude<Names, keyof E>] extends [never]
    ? unknown
    : { [K in Exclude<Names, keyof E>]: unknown extends MemberOf<E, K> ? Untyped : MemberOf<E, K> }
  : unknown;

/** Those of `Keys` that `T` lacks. */
export type UnknownKeys<T, Keys> = Keys extends keyof T ? never : string extends Keys ? never : Keys & string;

/** `T`, or else a text that names the `Unknown` keys: TypeScript itself lets a function return any extra key. */
export type UnlessUnknown<Unknown extends string, T> = [Unknown] extends [never]
  ? T
  : `The attributes have the unknown key '${Unknown}'.`;
