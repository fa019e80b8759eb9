import type { EntityRepository, FilterQuery } from '@mikro-orm/core';
import type { Isolation, RunnerOptions } from './setup.js';
import type { StoryContext } from './context.js';
import type { FactorySource } from './names.js';
import type { Attributes, IfUntyped, Overrides, Untyped } from './values.js';

/** MikroORM's conditions, or a primary key. */
export type Where<E> = IfUntyped<E, Untyped, FilterQuery<E>>;

/** Checks on a table. Each rejects with the nearest rows in its message. */
export interface RepositoryAssertions<E> {
  /** No row exists. */
  empty(where?: Where<E>): Promise<void>;
  /** Exactly `count` rows exist. */
  count(count: number, where?: Where<E>): Promise<void>;
  /** More than `count` rows exist. */
  countGreaterThan(count: number, where?: Where<E>): Promise<void>;
  /** At least `count` rows exist. */
  countGreaterThanOrEqual(count: number, where?: Where<E>): Promise<void>;
  /** Fewer than `count` rows exist. */
  countLessThan(count: number, where?: Where<E>): Promise<void>;
  /** At most `count` rows exist. */
  countLessThanOrEqual(count: number, where?: Where<E>): Promise<void>;
  /** A row matches. */
  exists(where: Where<E>): Promise<void>;
  /** No row matches. */
  notExists(where: Where<E>): Promise<void>;
}

/** The rows of a factory's entity. Reads show the database: neither the identity map nor default filters hide anything. */
export interface Repository<E, Transient = unknown> {
  /** MikroORM's repository, on the current EntityManager. */
  readonly inner: EntityRepository<E & object>;
  /** Checks on the table. */
  readonly assert: RepositoryAssertions<E>;
  /** The number of rows. */
  count(where?: Where<E>): Promise<number>;
  /** All rows, by primary key. */
  all(): Promise<E[]>;
  /** The row with the lowest key, or the lowest value of `sortBy`. `NOT_FOUND` if there is none. */
  first(sortBy?: keyof E & string): Promise<E>;
  /** The row with the highest key, or the highest value of `sortBy`. `NOT_FOUND` if there is none. */
  last(sortBy?: keyof E & string): Promise<E>;
  /** The first row that matches. `NOT_FOUND` if there is none. */
  find(where: Where<E>): Promise<E>;
  /** All rows that match. */
  findBy(where: Where<E>): Promise<E[]>;
  /** The first row with these values, else a new one with them and the `overrides`. */
  findOrCreate(values: Attributes<E>, overrides?: Overrides<E, Transient>): Promise<E>;
  /** A random row. `NOT_FOUND` if there is none. */
  random(where?: Where<E>): Promise<E>;
  /** `count` different rows. `NOT_FOUND` if there are fewer. */
  randomSet(count: number, where?: Where<E>): Promise<E[]>;
  /** From `min` to `max` different rows. `NOT_FOUND` if there are fewer than `max`. */
  randomRange(min: number, max: number, where?: Where<E>): Promise<E[]>;
  /** A random row with these values, else a new one. */
  randomOrCreate(values?: Attributes<E>, overrides?: Overrides<E, Transient>): Promise<E>;
  /** Deletes all rows, in a database that may be reset. */
  truncate(): Promise<void>;
}

/** The keys of a story's state that hold lists. */
export type Pool<State> = IfUntyped<
  State,
  string,
  { [K in keyof State]: State[K] extends readonly unknown[] ? K : never }[keyof State]
>;

/** An item of a pool. */
export type PoolItem<State, K> = IfUntyped<
  State,
  Untyped,
  State[K & keyof State] extends readonly (infer Item)[] ? Item : never
>;

/** A named scenario. */
export interface Story<State> {
  /** The name that it was defined with. */
  readonly name: string;
  /** What the loaded story returned. */
  readonly state: State;
  /** Runs the story, once per test, and gives its state. */
  load(): Promise<State>;
  /** A random item of a list in the loaded story's state. */
  random<K extends Pool<State>>(pool: K): PoolItem<State, K>;
  /** `count` different items. */
  randomSet<K extends Pool<State>>(pool: K, count: number): PoolItem<State, K>[];
  /** From `min` to `max` different items. */
  randomRange<K extends Pool<State>>(pool: K, min: number, max: number): PoolItem<State, K>[];
}

/** The `f` of a story, with the pools that the story has filled so far. */
export interface LoadingStory extends StoryContext {
  /** Adds an item or a list of items to a pool, and returns what it was given. */
  readonly addToPool: <T>(pool: string, items: T) => T;
  /** A random item of a pool. */
  readonly random: (pool: string) => Untyped;
  /** `count` different items. */
  readonly randomSet: (pool: string, count: number) => Untyped[];
  /** From `min` to `max` different items. */
  readonly randomRange: (pool: string, min: number, max: number) => Untyped[];
}

/** The options of `Factory.lint`. */
export interface LintOptions {
  /** The factories to try. Default: all that are defined. */
  factories?: readonly FactorySource[];
  /** Also tries each trait that needs no arguments. */
  traits?: boolean;
  /** The strategy to try. Default: `'create'`, or `'build'` for what cannot be saved. */
  strategy?: string;
}

/** What `sharedData` returns. */
export interface Shared<T> {
  /** What the function returned. Read it inside a test or hook. */
  readonly value: T;
}

/** What each test runner's entry point exports. */
export interface RunnerShell {
  useFactories: (options?: RunnerOptions) => void;
  startFactories: (options?: RunnerOptions) => Promise<void>;
  isolate: (mode: Isolation) => void;
  sharedData: <T>(make: () => T | PromiseLike<T>) => Shared<T>;
  withStory: (...stories: (string | Pick<Story<unknown>, 'name'>)[]) => void;
}
