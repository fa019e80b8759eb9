import type { Builder } from './builder.js';
import type { InstanceOf } from './loaded.js';
import type { AttributesOf, PayloadOf, RowOf } from './results.js';
import type { Repository } from './testing.js';
import type { CallArguments } from './context.js';
import type { EntityOf, FactorySource, TraitsOf, TransientOf } from './names.js';
import type { Untyped } from './values.js';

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
  build<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    ...args: CallArguments<S, Keys>
  ): InstanceOf<EntityOf<S>>;
  /** A list of `build`. */
  buildList<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    count: number,
    ...args: CallArguments<S, Keys>
  ): InstanceOf<EntityOf<S>>[];
  /** A saved, managed entity. The whole graph takes one flush, all or nothing. */
  create<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    ...args: CallArguments<S, Keys>
  ): Promise<InstanceOf<EntityOf<S>>>;
  /** Like `create`. Associations of its type then take the entity, until the test or the `sharedData` group ends. */
  createDefault<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    ...args: CallArguments<S, Keys>
  ): Promise<InstanceOf<EntityOf<S>>>;
  /** A list of `create`, in one flush. */
  createList<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    count: number,
    ...args: CallArguments<S, Keys>
  ): Promise<InstanceOf<EntityOf<S>>[]>;
  /** Plain attributes, without the associations that the caller did not give. */
  attributesFor<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    ...args: CallArguments<S, Keys>
  ): AttributesOf<EntityOf<S>>;
  /** A list of `attributesFor`. */
  attributesForList<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    count: number,
    ...args: CallArguments<S, Keys>
  ): AttributesOf<EntityOf<S>>[];
  /** An instance that looks saved, made without a database. Saving it is an error. */
  stub<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    ...args: CallArguments<S, Keys>
  ): InstanceOf<EntityOf<S>>;
  /** A list of `stub`. */
  stubList<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    count: number,
    ...args: CallArguments<S, Keys>
  ): InstanceOf<EntityOf<S>>[];
  /** A plain row with its key, inserted without entities or entity hooks. */
  insert<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    ...args: CallArguments<S, Keys>
  ): Promise<RowOf<EntityOf<S>>>;
  /** A list of `insert`, as multi-row inserts in one transaction. */
  insertList<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    count: number,
    ...args: CallArguments<S, Keys>
  ): Promise<RowOf<EntityOf<S>>[]>;
  /** A request body: the attributes as JSON values, with the keys of saved parents. */
  payloadFor<S extends FactorySource, Keys extends PropertyKey = never>(
    factory: S,
    ...args: CallArguments<S, Keys>
  ): Promise<PayloadOf<EntityOf<S>>>;
  /** Runs a strategy by name. */
  run<S extends FactorySource, Keys extends PropertyKey = never>(
    strategy: string,
    factory: S,
    ...args: CallArguments<S, Keys>
  ): Untyped;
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
