import type { EntityMetadata } from '../../orm/base/core.js';

/** Brings the rows back to one state. With `rebuild`, that is called first, and the kept rows outlive it. */
export type Reset = (rebuild?: () => Promise<void>) => Promise<void>;

/** The rows of one database, as far as a reset reaches. */
export interface Contents {
  /** Goes back to where the isolation began. */
  readonly reset: Reset;
  /** Gives the way back to the rows as they are now. `addedToKept` says that a level made rows in kept tables. */
  hold(addedToKept: boolean): Promise<Reset>;
  /** Called before tests may commit. */
  enter?(): Promise<void>;
  /** Called when all that they committed is gone. */
  leave?(): Promise<void>;
}

export interface ResetOptions {
  readonly mode: 'delete' | 'schema' | 'migrate';
  readonly kept: readonly EntityMetadata[];
  /** For a group with a mode of its own, which leaves the rows of mapped tables as it found them. */
  readonly asFound: boolean;
  /** The rows that mapped tables have at the start belong to the schema, as those that migrations insert do. */
  readonly seeded: boolean;
}
