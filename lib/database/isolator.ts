import type { EntityManager, MikroORM } from '../orm/base/core.js';

/** Keeps one database in nested levels: a run, groups of tests, a test. */
export interface Isolator {
  /** True when, after `end`, the rows of the outer levels are gone too, so that they must be made again. */
  readonly lost?: boolean;
  /** The error that must fail the current test, even if the application caught it. */
  readonly refusal?: Error;
  /** Clears what was there before the run. `prepared` says that a runner has just seen to the schema. */
  clean?(prepared: boolean): Promise<void>;
  /** Opens a level. */
  begin(): Promise<void>;
  /** Makes the database as it is now the state that deeper levels return to. `made` is what this level created. */
  hold(made: readonly object[]): Promise<void>;
  /** Takes back what the innermost level wrote. It may reject with a refusal after it has done so. */
  end(): Promise<void>;
  /** Closes the innermost level and leaves the database as it is. */
  release(): Promise<void>;
  /** Undoes whatever was patched. */
  close(): void;
}

const nothing = (): Promise<void> => Promise.resolve();

export const NO_ISOLATION: Isolator = {
  begin: nothing,
  hold: nothing,
  end: nothing,
  release: nothing,
  close: () => undefined,
};

/** An ORM of the run, with a fork that never holds entities. */
export interface IsolatedOrm {
  readonly orm: MikroORM;
  readonly utility: EntityManager;
}
