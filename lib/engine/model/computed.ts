import type { Faker } from '@faker-js/faker';
import { Marker } from '../../definition/markers.js';
import type { Model } from './model.js';
import type { Definition } from '../../definition/definition.js';

/** What a computed value may ask about the object that it is for. */
export interface FillContext {
  readonly model: Model;
  readonly factory: { readonly definition: Definition };
  readonly faker: Faker;
  /** The call fills whole tables, and draws a unique value again if a stored row has it. */
  readonly fillsTables: boolean;
  between(range: readonly [number, number]): number;
  /** The next number under `scope`, counting from `first()`. */
  count(scope: string, first: () => number): number;
  /** Whether the attribute's value comes from the schema, because nothing set it. */
  isFilled(key: string): boolean;
  /** Whether a definition or the caller set the attribute. */
  isGiven(key: string): boolean;
  /** The value of another attribute, evaluated now if need be. Nothing, if it has none or waits for this one. */
  read(key: string): unknown;
  /** Like `read`, but does not evaluate an attribute that autofill can still adapt to this one. */
  settled(key: string): unknown;
  /** Whether autofill gives the attribute a value that no other object has. */
  hasWideUniqueFiller(key: string): boolean;
  /** An unused value for a unique column that has few possible values. */
  choose(key: string): unknown;
  /** The unevaluated source of an attribute. Nothing if the attribute has been evaluated. */
  pendingSource(key: string): unknown;
  /** The value of an attribute that has a source, evaluated now if need be. */
  peek(key: string): unknown;
  /** A cache that the fillers of one object share. */
  readonly memo: Map<unknown, unknown>;
  /** Whether `take` was called with this value under `scope`, by a call that did not fail. */
  isTaken(scope: string, value: string): boolean;
  take(scope: string, value: string): void;
}

/** An internal closure, such as a filler. It gets a `FillContext` in place of the user's `self` and `f`. */
export class Computed extends Marker {
  constructor(readonly compute: (context: FillContext) => unknown) {
    super();
  }
}

/** The filler of a required relation: an object further up the graph if one fits, else a new one. */
export const REQUIRED_RELATION = new Marker();
