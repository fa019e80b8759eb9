import type { Connection } from '@mikro-orm/core';
import type { Restore } from '../../../support/patch.js';
import type { Data } from '../../../support/values.js';

/** What the application learns from a statement. */
export interface Outcome {
  readonly rows: readonly unknown[];
  readonly insertId?: unknown;
  readonly affectedRows?: unknown;
}

/** One call to the database by the application. */
export interface Statement<T> {
  readonly sql: string;
  readonly parameters?: readonly unknown[];
  /** The driver runs every statement of `sql`, even on SQLite. */
  readonly isDump?: boolean;
  /** Runs it, or `sql` in its place, on a real connection. */
  send(real: Pinned, sql: string): Promise<T>;
  /** The result of a statement that is answered without the database. */
  empty(): T;
  outcome(result: T): Outcome;
}

/** What the application takes for a connection of its own. */
export interface Session {
  run<T>(statement: Statement<T>): Promise<T>;
  /** Gives it back to the pool. */
  release(): void;
}

/** A real connection, kept out of the pool. */
export interface Pinned {
  /** As the SQL client knows it. */
  readonly connection: unknown;
  /** As the database's driver knows it, where the application can get at that. */
  readonly native?: unknown;
  query(this: void, sql: string): Promise<Data[]>;
  release(): void;
}

/** Where an ORM's statements go in place of its pool. */
export interface Route {
  session(): Session;
  /** Makes the error for a use of the driver that no session can play, and notes it. */
  refuse(problem: string): Error;
}

/** What a wire asks of the tap that it serves. */
export interface Junction {
  /** The write connection, then the replicas. */
  readonly connections: readonly [Connection, ...Connection[]];
  /** Called for each connection that is asked for. With no route, the pool answers. */
  route(): Route | undefined;
}

/** The patches on an ORM's SQL client, below everything that MikroORM and the application can reach. */
export interface Wire {
  pin(): Promise<Pinned>;
  /** The application can write through the pinned connection at any time, unseen. */
  readonly isReachedDirectly: boolean;
  readonly restore: Restore;
}

/** A dump that only the driver's own method can run. */
export function dumpStatement(sql: string, send: Statement<unknown>['send']): Statement<unknown> {
  return { sql, isDump: true, send, empty: () => undefined, outcome: () => ({ rows: [] }) };
}

export async function withSession<T>(route: Route, work: (session: Session) => Promise<T>): Promise<T> {
  const session = route.session();
  try {
    return await work(session);
  } finally {
    session.release();
  }
}
