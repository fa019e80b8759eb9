import type { Collection, Primary, Reference, ScalarReference } from '@mikro-orm/core';
import type { Spelling } from './names.js';
import type { IfUntyped } from './values.js';

/** An asymmetric matcher, such as `expect.any(Date)`. The method is optional because Playwright's type lacks it. */
interface AsymmetricMatcher {
  asymmetricMatch?(other: never): unknown;
}

type ExpectedValue<V> =
  V extends Collection<infer Item, infer _Owner>
    ? readonly (ExpectedValue<Item> | AsymmetricMatcher)[]
    : V extends Reference<infer Target>
      ? ExpectedValue<Target>
      : V extends ScalarReference<infer Scalar>
        ? ExpectedValue<Scalar>
        : V extends null | undefined
          ? null | undefined
          : V extends string
            ? V | Spelling<V>
            : V extends bigint
              ? bigint | number | string
              : V extends number | boolean | Date | Uint8Array
                ? V
                : V extends readonly (infer Item)[]
                  ? readonly (ExpectedValue<Item> | AsymmetricMatcher)[]
                  : V extends object
                    ? ExpectedObject<V> | Exclude<Primary<V>, V>
                    : V;

type ExpectedObject<E> =
  | E
  | { unwrap(): E }
  | {
      [K in keyof E as E[K] extends (...args: never[]) => unknown ? IfUntyped<E[K], K, never> : K]?:
        ExpectedValue<E[K]> | AsymmetricMatcher;
    };

/** What `toMatchEntity` takes for an entity, a `Ref`, or an array of these. */
export type ExpectedEntity<Subject> = unknown extends Subject
  ? object
  : Subject extends readonly (infer Item)[]
    ? readonly ExpectedEntity<Item>[] | AsymmetricMatcher
    : Subject extends Reference<infer Target>
      ? ExpectedEntity<Target>
      : Subject extends object
        ? ExpectedObject<Subject> | AsymmetricMatcher
        : never;

/** The matchers that read the database. */
export interface EntityMatchers<Subject> {
  /** The entity's row, and the relations that are named, have these values now. Await it. */
  toMatchEntity(expected: ExpectedEntity<Awaited<Subject>>): Promise<void>;
  /** The database has the entity's row. Await it. */
  toBePersisted(): Promise<void>;
}
