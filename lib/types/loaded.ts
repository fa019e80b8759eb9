import type { Collection, LoadedCollection, LoadedReference, Reference, ScalarReference } from '@mikro-orm/core';
import type { IsRelation } from './results.js';
import type { Atom, IfUntyped } from './values.js';

/** Switches for the types. With `interface TypeOptions { loaded: true }`, the relations of results are typed as loaded. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface TypeOptions {}

/** What `build`, `stub` and `create` give: `E`, whose relations are typed as loaded if `TypeOptions` says so. */
export type InstanceOf<E> = TypeOptions extends { loaded: true } ? LoadedGraph<E, 4> : E;

/**
 * An entity whose references and collections have `$`, along paths of up to `Depth` relations. Without a limit,
 * comparing it with the `Loaded` of MikroORM 6 makes that version's filter types circular.
 */
export type LoadedGraph<E, Depth extends number> = E &
  (Depth extends 0
    ? unknown
    : [LoadableKeys<E>] extends [never]
      ? unknown
      : LoadedRelations<E, [0, 0, 1, 2, 3][Depth]>);

/** The properties of `E` that `LoadedGraph` narrows. `Pick` keeps them optional or readonly. */
export type LoadedRelations<E, Depth extends number> = LoadedProperties<Pick<E, LoadableKeys<E> & keyof E>, Depth>;

/** Each property as loaded. */
export type LoadedProperties<Relations, Depth extends number> = {
  [K in keyof Relations]: LoadedValue<Relations[K], Depth>;
};

/** The keys of relations and of lazy scalars. */
export type LoadableKeys<E> = {
  [K in keyof E]-?: E[K] extends Atom ? never : IfUntyped<E[K], never, true extends IsLoadable<E[K]> ? K : never>;
}[keyof E];

/** Whether a property can be loaded or not. */
export type IsLoadable<V> = V extends readonly unknown[]
  ? false
  : V extends { unwrap(): unknown }
    ? true
    : IsRelation<V>;

/** A property as loaded. */
export type LoadedValue<V, Depth extends number> = V extends Atom
  ? V
  : V extends Collection<infer T, infer _Owner>
    ? LoadedCollection<LoadedGraph<T, Depth>>
    : V extends Reference<infer T>
      ? LoadedReference<LoadedGraph<T, Depth>>
      : V extends ScalarReference<infer T>
        ? { $: T; get(): T }
        : LoadedGraph<V, Depth>;
