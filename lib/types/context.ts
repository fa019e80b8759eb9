import type { Faker } from '@faker-js/faker';
import type { EntityManager } from '@mikro-orm/core';
import type { KeysIn, WithPrivate } from './keys.js';
import type { EntityOf, FactorySource, TraitsOf, TransientOf } from './names.js';
import type { Association, Many, Overrides, Untyped } from './values.js';

/** The types of `f.services`. Augment it to type what `setup({ services })` is given. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Services {}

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

/** What an association with the factory `S` makes. Without a factory, it fits any relation. */
export type Associated<S> = S extends undefined ? never : EntityOf<S>;

/** The type of `associate`. Only one overload takes traits, so that the error for a wrong trait names it at once. */
export interface Associate {
  (overrides?: Overrides<Untyped>): Association<never>;
  <S extends FactorySource | undefined>(factory: S, ...args: NoInfer<ArgumentsOf<S>>): Association<Associated<S>>;
}

/** The type of `many`. */
export interface MakeMany {
  (count: number | readonly [min: number, max: number], overrides?: Overrides<Untyped>): Many<never>;
  <S extends FactorySource | undefined>(
    count: number | readonly [min: number, max: number],
    factory: S,
    ...args: NoInfer<ArgumentsOf<S>>
  ): Many<Associated<S>>;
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
