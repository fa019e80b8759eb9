import { Computed, type FillContext } from './computed.js';
import type { Faker } from '@faker-js/faker';

/** The property path from an object to a value that one of its columns stores. */
export interface KeyPath {
  readonly property: string;
  /** The properties to follow from there, through the keys of related objects. */
  readonly rest: readonly string[];
  /** Set if this path ends at an entity and another at a plain value: the entity's property that holds the value. */
  readonly key: string | undefined;
}

/** A value that several properties store in one place, such as the tenant in two composite keys. */
export interface SharedKey {
  readonly column: string;
  readonly paths: readonly KeyPath[];
}

/** Properties whose values must be unique together. */
export interface UniqueGroup {
  readonly name: string;
  readonly keys: readonly string[];
}

/** The shared key columns and unique constraints that a model's attributes must satisfy. */
export interface Constraints {
  readonly shared: readonly SharedKey[];
  readonly unique: readonly UniqueGroup[];
}

/** Fills a unique column that has so many values that it never repeats one. */
export class WideUniqueFiller extends Computed {}

/** Fills a unique column that has few values, with one that the constraints leave free. */
export class SmallUniqueFiller extends Computed {
  constructor(
    key: string,
    readonly size: number,
    readonly at: (serial: number, faker: Faker) => unknown,
    /** Gives a value that may repeat, if other columns already make the row unique. */
    spared?: (context: FillContext) => unknown,
  ) {
    super(context => spared?.(context) ?? context.choose(key));
  }
}
