import type { EntityManager, MikroORM } from '../orm/base/core.js';
import type { Query } from '../sql/query.js';

/** Undoes writes to one database in nested levels: the run, groups of tests, and a test. */
export interface Isolator {
  /** True if `end` has also lost the rows of the outer levels, which must then be created again. */
  readonly lost?: boolean;
  /** The error that must fail the current test, even if the application caught it. */
  readonly refusal?: Error;
  /** Transactions of the current test have waited for each other, which real ones might not have done. */
  readonly tookTurns?: boolean;
  /** How many statements of the open levels have written rows that are not committed. */
  readonly uncommittedWrites?: number;
  /** Sends our own statements past the emulation of transactions. If they `commit`, the open levels must hold no rows. */
  sendDirectly?<T>(work: (query: Query) => Promise<T>, commit: boolean): Promise<T>;
  /** Removes the rows from before the run. `prepared` says that a runner has just built or checked the schema. */
  clean?(prepared: boolean): Promise<void>;
  /** Opens a level. */
  begin(): Promise<void>;
  /** Makes the current rows the state that inner levels return to. `made` are the entities that this level created. */
  hold?(made: readonly object[]): Promise<void>;
  /** Stops the transactions that a test left open, so that its rows can be read. */
  settle?(): Promise<void>;
  /** Closes the innermost level and undoes its writes. It may then reject with a refusal. */
  end(): Promise<void>;
  /** Closes the innermost level and leaves the database as it is. */
  release(): Promise<void>;
  /** Removes the isolator's patches. */
  close(): void;
}

const nothing = (): Promise<void> => Promise.resolve();

export const NO_ISOLATION: Isolator = { begin: nothing, end: nothing, release: nothing, close: () => undefined };

/** An ORM of the run, with a fork that never holds entities. */
export interface IsolatedOrm {
  readonly orm: MikroORM;
  readonly utility: EntityManager;
}
