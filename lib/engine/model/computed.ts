import type { Faker } from '@faker-js/faker';
import { Marker } from '../../definition/markers.js';
import type { Model } from './model.js';

/** What a computed value may ask about the object that it is for. */
export interface FillContext {
  readonly model: Model;
  readonly factoryName: string;
  /** The user wrote the factory. Otherwise it is the automatic one of an entity. */
  readonly isDefined: boolean;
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
  /** The same, except that it does not evaluate an attribute that autofill is free to fit to this one. */
  settled(key: string): unknown;
  /** Whether autofill gives the attribute a value that no other object has. */
  isEverNew(key: string): boolean;
  /** A value for a scarce column that its unique constraints leave free. */
  choose(key: string): unknown;
  /** What will give the attribute its value, unless it has one already. */
  pendingSource(key: string): unknown;
  /** The value of an attribute that something sets, evaluated now if need be. */
  peek(key: string): unknown;
  /** What the fillers of one object share. */
  readonly memo: Map<unknown, unknown>;
  /** Whether `take` was called with this value under `scope`, by a call that did not fail. */
  isTaken(scope: string, value: string): boolean;
  take(scope: string, value: string): void;
}

/** A value that this package works out, with more to go on than a user's closure has. */
export class Computed extends Marker {
  constructor(readonly compute: (context: FillContext) => unknown) {
    super();
  }
}

class RequiredRelation extends Marker {}

/** The filler of a required relation: an object further up the graph if one fits, else a new one. */
export const REQUIRED_RELATION: Marker = new RequiredRelation();
