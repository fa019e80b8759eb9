import type { EntityMetadata } from '../../orm/base/core.js';

/** Restores the rows to one state. `rebuild` recreates the schema first, and the rows of kept tables are put back. */
export type Reset = (rebuild?: () => Promise<void>) => Promise<void>;

/** Copies and restores the rows of one database. */
export interface Contents {
  /** Restores the baseline: the rows from when the isolation began. */
  readonly reset: Reset;
  /** Gives a function that restores the current rows. `addedToKept` says that a level made rows in kept tables. */
  hold(addedToKept: boolean): Promise<Reset>;
  /** Called before tests may commit. */
  enter?(): Promise<void>;
  /** Called when all that tests committed is gone. */
  leave?(): Promise<void>;
}

export interface ResetOptions {
  readonly mode: 'delete' | 'schema' | 'migrate';
  readonly kept: readonly EntityMetadata[];
  /** Mapped tables return to the rows that they had at the start. This is for a group with a mode of its own. */
  readonly asFound: boolean;
  /** The rows that mapped tables have at the start belong to the schema, as those that migrations insert do. */
  readonly seeded: boolean;
}
