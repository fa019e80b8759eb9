/* eslint-disable @typescript-eslint/ban-ts-comment */
import type { Assertion } from 'vitest';
import type { ExpectedEntity } from './matchers.js';

export type { ExpectedEntity };

/** @ts-ignore Vitest 4 has `Assertion<Subject>`, and Vitest 5 has `Assertion<Result, Subject>`. */
type SubjectIn5<A> = A extends Assertion<infer _Result, infer Subject> ? Subject : unknown;
type SubjectIn4<A> = A extends Assertion<infer Subject> ? ([Subject] extends [void] ? unknown : Subject) : unknown;
type SubjectOf<A> = [unknown] extends [SubjectIn5<A>] ? SubjectIn4<A> : SubjectIn5<A>;

declare module 'vitest' {
  // Without type parameters, this merges with the interface of either version.
  interface Assertion {
    /** The entity's row, and the relations that are named, have these values now. Await it. */
    toMatchEntity(expected: ExpectedEntity<Awaited<SubjectOf<this>>>): Promise<void>;
    /** The database has the entity's row. Await it. */
    toBePersisted(): Promise<void>;
  }
}
