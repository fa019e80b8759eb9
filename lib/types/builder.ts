import type { EntityManager } from '@mikro-orm/core';
import type { AttributesCallback, Hook, Instantiate, ObjectCallback } from './definitions.js';
import type { InstanceOf } from './loaded.js';
import type { AttributesOf, PayloadOf, RowOf } from './results.js';
import type { Context, TraitsAndOverrides } from './context.js';
import type { Describes } from './names.js';
import type {
  Atom,
  Attributes,
  Fields,
  IfUntyped,
  Many,
  One,
  Overrides,
  Settled,
  Untyped,
  Value,
  Self,
} from './values.js';

/** The entity that a property leads to, or `never` for a plain value. */
export type Target<V> =
  Settled<NonNullable<V>> extends infer S
    ? S extends readonly (infer T)[]
      ? Exclude<T, Atom>
      : Exclude<S, Atom>
    : never;

/** The entity at the end of a dotted path of relations, or `never` if there is none. */
export type TargetAt<E, Path> = IfUntyped<
  E,
  Untyped,
  Path extends `${infer Head}.${infer Rest}`
    ? Head extends keyof E
      ? TargetAt<Target<E[Head]>, Rest>
      : never
    : Path extends keyof E
      ? Target<E[Path]>
      : never
>;

/** `Path`, if it leads along relations. */
export type RelationPath<E, Path> = [TargetAt<E, Path>] extends [never] ? 'a path of relations' : Path;

/** Columns of a pivot entity. */
export type PivotColumns = Record<`pivot.${string}`, Value<Untyped, Untyped>>;

/** What follows the path in `with`. */
export type RelationArguments<T> =
  | string[]
  | [...traits: string[], overrides: (Attributes<T> & PivotColumns) | Describes<T, string, unknown>]
  | [
      ...traits: string[],
      change: (builder: Builder<T> & Context) => Describes<T, string, unknown> | (Attributes<T> & PivotColumns),
    ];

/** One result, or a list of them. */
export type Results<T, List> = List extends true ? T[] : T;

/** A builder that makes one object. Each method returns a new builder. */
export interface Builder<E, Traits extends string = string, Transient = unknown>
  extends BuilderMethods<E, Traits, Transient, false>, One<E> {}

/** A builder that makes a list. It iterates as one single builder per object. */
export interface ListBuilder<E, Traits extends string = string, Transient = unknown>
  extends BuilderMethods<E, Traits, Transient, true>, Iterable<Builder<E, Traits, Transient>>, Many<E> {}

/** What single and list builders share. */
export interface BuilderMethods<E, Traits extends string, Transient, List> extends Describes<E, Traits, Transient> {
  /** Applies a trait, with its arguments. */
  trait(name: Traits, ...args: unknown[]): this;
  /** Adds overrides. */
  fill(overrides: Overrides<E, Transient>): this;
  /** Makes a list of `count`. */
  times(count: number): ListBuilder<E, Traits, Transient>;
  /** Makes a list of a random length. */
  range(min: number, max: number): ListBuilder<E, Traits, Transient>;
  /** Makes one object per row of overrides. */
  each(rows: Iterable<Overrides<E, Transient>>): ListBuilder<E, Traits, Transient>;
  /** Makes one object per value of an attribute. */
  distribute<K extends keyof Fields<E, Transient>>(
    attribute: K,
    values: Iterable<Value<Fields<E, Transient>[K], Self<E, Transient>>>,
  ): ListBuilder<E, Traits, Transient>;
  /** Makes related objects along a dotted path. The count is the last step's; calls on one path add up. */
  with<Path extends string>(
    count: number | readonly [min: number, max: number],
    path: Path & RelationPath<E, Path>,
    ...args: NoInfer<RelationArguments<TargetAt<E, Path>>>
  ): this;
  with<Path extends string>(
    path: Path & RelationPath<E, Path>,
    ...args: NoInfer<RelationArguments<TargetAt<E, Path>>>
  ): this;
  /** As `with`, but starts a new group at the last step. */
  andWith: this['with'];
  /** Gives every to-one association of an entity's type, at any depth, that entity. */
  reuse(...entities: (object | readonly object[])[]): this;
  /** Sets every nullable attribute to `null`, unless the call gives it. */
  nullable(): this;
  /** Takes traits and overrides from JSON. A list at the top makes a list: say so with `fromJson<'list'>`. */
  fromJson<Top extends 'object' | 'list' = 'object'>(
    text: string,
  ): Top extends 'list' ? ListBuilder<E, Traits, Transient> : this;
  /** As `fromJson`, from a file. */
  fromFile<Top extends 'object' | 'list' = 'object'>(
    path: string | URL,
  ): Top extends 'list' ? ListBuilder<E, Traits, Transient> : this;
  /** Adds a `beforeInstantiate` hook. */
  beforeInstantiate(hook: Hook<AttributesCallback<E, Transient, object>>, priority?: number): this;
  /** Adds an `afterBuild` hook. */
  afterBuild(hook: Hook<ObjectCallback<E, Transient>>, priority?: number): this;
  /** Adds a `beforeCreate` hook. */
  beforeCreate(hook: Hook<ObjectCallback<E, Transient>>, priority?: number): this;
  /** Adds an `afterCreate` hook. */
  afterCreate(hook: Hook<ObjectCallback<E, Transient>>, priority?: number): this;
  /** Adds an `afterStub` hook. */
  afterStub(hook: Hook<ObjectCallback<E, Transient>>, priority?: number): this;
  /** Replaces the factory's `instantiate` option. */
  instantiateWith(instantiate: Instantiate<E, Transient>): this;
  /** Saves through another EntityManager. */
  using(em: EntityManager): this;
  /** As an association: saves it before its owner's closures run. A synchronous strategy stubs it. */
  saved(): this;
  /** Applies a function to this builder. */
  pipe<R>(change: (builder: this) => R): R;
  /** Makes unsaved instances. */
  build(...args: TraitsAndOverrides<Traits, E, Transient>): Results<InstanceOf<E>, List>;
  /** `build`, for async closures and hooks. */
  buildAsync(...args: TraitsAndOverrides<Traits, E, Transient>): Promise<Results<InstanceOf<E>, List>>;
  /** Makes plain attributes, without associations. */
  attributesFor(...args: TraitsAndOverrides<Traits, E, Transient>): Results<AttributesOf<E>, List>;
  /** `attributesFor`, for async closures. */
  attributesForAsync(...args: TraitsAndOverrides<Traits, E, Transient>): Promise<Results<AttributesOf<E>, List>>;
  /** Makes instances that look saved, with no database. */
  stub(...args: TraitsAndOverrides<Traits, E, Transient>): Results<InstanceOf<E>, List>;
  /** `stub`, for async closures and hooks. */
  stubAsync(...args: TraitsAndOverrides<Traits, E, Transient>): Promise<Results<InstanceOf<E>, List>>;
  /** Saves the whole graph in one flush. */
  create(...args: TraitsAndOverrides<Traits, E, Transient>): Promise<Results<InstanceOf<E>, List>>;
  /** Saves the parents, and gives the attributes as JSON values with the parents' keys. */
  payloadFor(...args: TraitsAndOverrides<Traits, E, Transient>): Promise<Results<PayloadOf<E>, List>>;
  /** Writes plain rows with multi-row inserts, without entities. */
  insert(...args: TraitsAndOverrides<Traits, E, Transient>): Promise<Results<RowOf<E>, List>>;
}

/** Which page `paginate` builds. */
export interface PageOptions {
  /** From 1. Default: 1. */
  page?: number;
  /** Default: 10. */
  perPage?: number;
  /** The number of items on all pages. Default: the length of a list builder, else enough to fill this page. */
  total?: number;
}

/** One page of an API response. */
export interface Page<T> {
  data: T[];
  meta: {
    pagination: { page: number; perPage: number; total: number; count: number; totalPages: number };
  };
}
