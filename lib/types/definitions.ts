import type { Context } from './context.js';
import type { Attributes, Generated, LooseValue, Many, Omitted, One, Self, Untyped } from './values.js';

/** A hook: a function, one with a priority (higher runs first), or a list of those. */
export type Hook<F> = F | { run: F; priority?: number } | readonly (F | { run: F; priority?: number })[];

/** A function that gets a finished object. It may be async under an async strategy. */
export type ObjectCallback<E, Transient> = (object: E, f: Context<Self<E, Transient>>) => unknown;

/** A function that gets an object's attributes before the object exists. */
export type AttributesCallback<E, Transient, Result> = (
  attributes: Self<E, Transient>,
  f: Context<Self<E, Transient>>,
) => Result | PromiseLike<Result>;

/** The hooks, in the order in which they run. */
export interface Hooks<E, Transient> {
  /** Gets the attributes and returns those to instantiate with. */
  beforeInstantiate?: Hook<AttributesCallback<E, Transient, object>>;
  /** Runs under `build` and `create`, once the object and its children exist. */
  afterBuild?: Hook<ObjectCallback<E, Transient>>;
  /** Runs under `create`, before the flush. */
  beforeCreate?: Hook<ObjectCallback<E, Transient>>;
  /** Runs under `create`, once keys exist. What it changes on the entity is saved too. */
  afterCreate?: Hook<ObjectCallback<E, Transient>>;
  /** Runs under `stub`. */
  afterStub?: Hook<ObjectCallback<E, Transient>>;
}

/** How attributes become an object: a function, or settings that combine. */
export type Instantiate<E, Transient> =
  | AttributesCallback<E, Transient, E>
  | {
      /** `false` makes the object without calling its constructor. */
      constructor?: boolean | object;
      /** A static method to call instead of the constructor. */
      method?: string;
      /** Skips the setters of all properties, or of the named ones. */
      force?: boolean | readonly string[];
    };

/** The options that a definition takes, and that `setup` takes as defaults for all. */
export interface BehaviourOptions<E, Transient> extends Hooks<E, Transient> {
  /** How attributes become an object. */
  instantiate?: Instantiate<E, Transient>;
  /** Saves an object in place of MikroORM. */
  persist?: ObjectCallback<E, Transient>;
  /** Deletes an object in place of MikroORM. */
  remove?: ObjectCallback<E, Transient>;
  /** What to do with a key that the class does not have. Default: `'error'`. */
  unknownKeys?: 'error' | 'ignore' | readonly string[];
  /** Whether required properties that nothing sets get a value. Default: `true`. */
  autofill?: boolean;
}

/** A trait's attributes, or a function of `f` and the trait's arguments. */
export type TraitBody<E, Transient> =
  Attributes<E, Transient> | ((f: Context, ...args: Untyped[]) => Attributes<E, Transient>);

/** The options of `trait` and `defineTrait`. */
export interface TraitOptions<E, Transient> extends Omit<BehaviourOptions<E, Transient>, 'unknownKeys' | 'autofill'> {
  /** Traits to apply first. */
  use?: string | readonly string[];
  /** Inputs that come with the trait. */
  transient?: Record<string, LooseValue>;
}

/** What `trait` returns. */
export interface Trait<E> {
  readonly '~trait': (entity: E) => void;
}

/** The type of `trait`. */
export type MakeTrait = <E = Untyped>(
  attributes: NoInfer<TraitBody<E, Record<string, Untyped>>>,
  options?: NoInfer<TraitOptions<E, Record<string, Untyped>>>,
) => Trait<E>;

/** The options of `modify`. */
export interface ModifyOptions<E, Traits extends string, Own, Transient> extends BehaviourOptions<
  NoInfer<E>,
  NoInfer<Transient>
> {
  /** Named variations. */
  traits?: Record<Traits, NoInfer<TraitBody<E, Transient> | Trait<E>>>;
  /** Traits to apply by default. */
  use?: string | readonly string[];
  /** Inputs with defaults: closures and hooks see them, the result never does. */
  transient?: Own;
}

/** The options of `define`, apart from `class` and `parent`. */
export interface DefineOptions<E, Traits extends string, Own, Transient> extends ModifyOptions<
  E,
  Traits,
  Own,
  Transient
> {
  /** More names for the factory. */
  aliases?: string | readonly string[];
}

/** The value that an attribute of a plain-data definition comes to. */
export type Resolved<V> = V extends (...args: never[]) => infer R
  ? Resolved<Awaited<R>>
  : V extends Generated<infer T>
    ? T extends (...args: never[]) => unknown
      ? T
      : Resolved<T>
    : V extends Many<infer T>
      ? ([T] extends [never] ? Untyped : T)[]
      : V extends One<infer T>
        ? [T] extends [never]
          ? Untyped
          : T
        : V extends Omitted | null | undefined
          ? Untyped
          : V extends string
            ? string
            : V extends number
              ? number
              : V extends boolean
                ? boolean
                : V extends readonly (infer Item)[]
                  ? Nested<Item>[]
                  : V extends Record<string, unknown>
                    ? { -readonly [K in keyof V]: Nested<V[K]> }
                    : V;

/** Inside an array or object, a function is data. */
export type Nested<V> = V extends (...args: never[]) => unknown ? V : Resolved<V>;

/** The object that a plain-data definition makes. */
export type Shape<A> = { -readonly [K in keyof A]: Resolved<A[K]> };
