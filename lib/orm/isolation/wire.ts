import type { Restore } from '../../support/patch.js';
import type { Data } from '../../support/values.js';

/** What an insert generated. */
export interface Outcome {
  readonly rows: readonly Data[];
  readonly insertId?: number;
  readonly affectedRows?: number;
}

/** One statement that the application sent. */
export interface Statement<T> {
  readonly sql: string;
  /** Runs it on a real connection. */
  send(connection: unknown): Promise<T>;
  /** The result of a statement that is answered without the database. */
  empty(): T;
  outcome(result: T): Outcome;
}

/** What the application takes for a connection of its own. */
export interface Session {
  run<T>(statement: Statement<T>): Promise<T>;
}

/** A real connection, kept out of the pool. */
export interface Pinned {
  readonly connection: unknown;
  query(sql: string): Promise<Data[]>;
  release(): void;
}

/** A tap on an ORM's SQL client, below everything that MikroORM and the application can reach. */
export interface Wire {
  pin(): Promise<Pinned>;
  readonly restore: Restore;
}

/** Gives a session in place of a pooled connection, or nothing to let the pool answer. */
export type Intercept = () => Session | undefined;
