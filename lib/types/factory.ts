import type { EntityManager, MikroORM } from '@mikro-orm/core';
import type { sequence } from '../definition/sequences.js';
import type { RunEvent } from '../engine/graph/events.js';
import type { AttributesOf, Builder, PayloadOf, RowOf } from './builder.js';
import type { Define } from './definitions.js';
import type { DatabaseAddress, SetupOptions } from './setup.js';
import type { LintOptions, Repository, Story } from './testing.js';
import type { ArgumentsOf, EntityOf, FactorySource, TraitsOf, TransientOf, Untyped } from './values.js';

/** The graph that one call made, as a strategy gets it. */
export interface Made {
  /** The top-level object, or the list of them. */
  readonly value: unknown;
  /** Every instance, stub or row, parents first. */
  readonly objects: readonly object[];
  /** Saves the instances or rows, with their hooks. Inside a batch, `defer` leaves that to the batch. */
  save(options?: { defer?: boolean }): Promise<void>;
  /** `value` as JSON values, with saved entities as their keys. */
  json(): unknown;
}

/** What becomes of the objects of a call, and what the call returns. */
export interface Strategy<Result = unknown> {
  /** What each object, associations included, is made into. Default: `'instances'`. */
  readonly makes?: 'instances' | 'stubs' | 'attributes' | 'rows';
  /** `result` is going to call `save`. With `'attributes'`, it is the parents that are saved. Implies `async`. */
  readonly saves?: boolean;
  /** The call returns a promise, and closures and hooks may be async. */
  readonly async?: boolean;
  /** What the call returns. */
  result(made: Made): Result;
}

/** The strategies, on the current EntityManager or on that of `using`. */
export interface Strategies {
  /** The builder of a factory. */
  of<S extends FactorySource>(
    factory: S,
  ): S extends { readonly '~types': unknown } ? S : Builder<EntityOf<S>, TraitsOf<S>, TransientOf<S>>;
  /** An unsaved instance, with its associations built. */
  build<S extends FactorySource>(factory: S, ...args: NoInfer<ArgumentsOf<S>>): EntityOf<S>;
  /** A list of `build`. */
  buildList<S extends FactorySource>(factory: S, count: number, ...args: NoInfer<ArgumentsOf<S>>): EntityOf<S>[];
  /** A saved, managed entity. The whole graph takes one flush, all or nothing. */
  create<S extends FactorySource>(factory: S, ...args: NoInfer<ArgumentsOf<S>>): Promise<EntityOf<S>>;
  /** A list of `create`, in one flush. */
  createList<S extends FactorySource>(
    factory: S,
    count: number,
    ...args: NoInfer<ArgumentsOf<S>>
  ): Promise<EntityOf<S>[]>;
  /** Plain attributes, without the associations that the caller did not give. */
  attributesFor<S extends FactorySource>(factory: S, ...args: NoInfer<ArgumentsOf<S>>): AttributesOf<EntityOf<S>>;
  /** A list of `attributesFor`. */
  attributesForList<S extends FactorySource>(
    factory: S,
    count: number,
    ...args: NoInfer<ArgumentsOf<S>>
  ): AttributesOf<EntityOf<S>>[];
  /** An instance that looks saved, made without a database. Saving it is an error. */
  stub<S extends FactorySource>(factory: S, ...args: NoInfer<ArgumentsOf<S>>): EntityOf<S>;
  /** A list of `stub`. */
  stubList<S extends FactorySource>(factory: S, count: number, ...args: NoInfer<ArgumentsOf<S>>): EntityOf<S>[];
  /** A plain row with its key, inserted without entities or entity hooks. */
  insert<S extends FactorySource>(factory: S, ...args: NoInfer<ArgumentsOf<S>>): Promise<RowOf<EntityOf<S>>>;
  /** A list of `insert`, as multi-row inserts in one transaction. */
  insertList<S extends FactorySource>(
    factory: S,
    count: number,
    ...args: NoInfer<ArgumentsOf<S>>
  ): Promise<RowOf<EntityOf<S>>[]>;
  /** A request body: the attributes as JSON values, with the keys of saved parents. */
  payloadFor<S extends FactorySource>(factory: S, ...args: NoInfer<ArgumentsOf<S>>): Promise<PayloadOf<EntityOf<S>>>;
  /** Runs a strategy by name. */
  run<S extends FactorySource>(strategy: string, factory: S, ...args: NoInfer<ArgumentsOf<S>>): Untyped;
  /** Defers every `create` inside to one flush, and returns what the callback does. */
  batch<T>(work: () => T | PromiseLike<T>): Promise<T>;
  /** The rows of a factory's entity. */
  repository<S extends FactorySource>(factory: S): Repository<EntityOf<S>, TransientOf<S>>;
  /** Saves one object, with whatever unsaved it leads to. */
  save<E extends object>(object: E): Promise<E>;
  /** Deletes one object. */
  remove(object: object): Promise<void>;
  /** Whether the database has the object's row. */
  isPersisted(object: object): Promise<boolean>;
  /** Reads an entity again, in place. Unsaved changes are an error, unless `discard` is set. */
  reload<E extends object>(entity: E, options?: { discard?: boolean }): Promise<E>;
}

/** The type of `Factory`. */
export interface FactoryApi extends Strategies {
  /** The same as `define`. */
  readonly define: Define;
  /** The same as `sequence`. */
  readonly sequence: typeof sequence;
  /** The ORM of `setup`; the first, if there are several. */
  readonly orm: MikroORM;
  /** That ORM's EntityManager for the current test. */
  readonly em: EntityManager;
  /** The database that this ORM is on, which is the worker's own if it has one. */
  readonly database: DatabaseAddress;
  /** The run's seed, which `FACTORY_SEED` replays. */
  readonly seed: number;
  /** Binds an ORM and loads the factory files. A second call replaces the first. */
  setup(options?: SetupOptions): Promise<void>;
  /** Undoes `setup`. It does not close the ORM. */
  teardown(): Promise<void>;
  /** The same strategies on another EntityManager. */
  using(em: EntityManager): Strategies;
  /** Draws from a registered sequence. */
  next(sequence: string): Untyped;
  /** Starts all sequences and counters again. */
  rewindSequences(): void;
  /** Adds a strategy for `run`. */
  registerStrategy(name: string, strategy: Strategy): void;
  /** Starts a test's isolation and seeds its random data. */
  beginTest(title: string): Promise<void>;
  /** Takes back what the test wrote. */
  endTest(): Promise<void>;
  /** What `create` has made in this test, associations included. */
  saved(): object[];
  /** Deletes just what `saved` lists. */
  deleteSaved(): Promise<void>;
  /** A story by name. */
  story<State = Untyped>(name: string): Story<State>;
  /** Tries every factory, rolls back, and throws one error that lists all failures. */
  lint(options?: LintOptions): Promise<void>;
  /** Calls `listener` for each object that is made. Returns the function that stops it. */
  on(event: 'run', listener: (event: RunEvent) => void): () => void;
}
