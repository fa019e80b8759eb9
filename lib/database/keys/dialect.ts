import type { Query } from '../../sql/query.js';

/** The positions of a database's counters, by name, in a form that only their dialect reads. */
export type Positions = Readonly<Record<string, string>>;

/** What differs between databases in rewinding generated keys. */
export interface KeysDialect {
  /** Rewinding commits, so it cannot happen while a transaction holds rows. */
  readonly commits: boolean;
  /** Sequences stand apart from tables, so the stored keys do not always show their positions. */
  readonly hasSequences: boolean;
  read(query: Query): Promise<Positions>;
  /**
   * Makes each next key follow the highest stored one. A sequence whose position no column shows goes back to `held`,
   * or to its start if `held` lacks it. Without `held`, it stays.
   */
  rewind(query: Query, held: Positions | undefined): Promise<void>;
}
