import type { Connection } from '@mikro-orm/core';
import type { Restore } from '../../../support/patch.js';
import { messageOf, type Data } from '../../../support/values.js';
import { identifier } from '../../../sql/quoting.js';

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
export interface AppConnection {
  /** Nothing has run on it yet. */
  readonly isNew: boolean;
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
  release(this: void): void;
}

/** Where an ORM's statements go in place of its pool. */
export interface Route {
  /** A `guest` has sessions of its own, as it would have a pool of its own. */
  session(guest?: object): AppConnection;
  /** Makes the error for a use of the driver that no session can play, and notes it. */
  refuse(problem: string): Error;
}

/** What a wire asks of the tap that it serves. */
export interface Junction {
  /** The write connection, then the replicas. */
  readonly connections: readonly [Connection, ...Connection[]];
  readonly wire: Wire;
  /** Called for each connection that is asked for. With no route, the pool answers. */
  route(): Route | undefined;
}

/** The patches on an ORM's SQL client, below everything that MikroORM and the application can reach. */
export interface Wire {
  /** What all clients of its driver share. */
  readonly kind: unknown;
  /** The statements that a driver sends through methods of its own. */
  readonly transactionMethods?: ReadonlyMap<symbol, string> | undefined;
  pin(): Promise<Pinned>;
  /** An empty transaction, as the application would make it. */
  beginAndCommit(): Promise<void>;
  /** The application can write through the pinned connection at any time, unseen. */
  readonly isReachedDirectly: boolean;
  readonly restore: Restore;
}

/** A dump that only the driver's own method can run. */
export function dumpStatement(sql: string, send: Statement<unknown>['send']): Statement<unknown> {
  return { sql, isDump: true, send, empty: () => undefined, outcome: () => ({ rows: [] }) };
}

/** Makes a new session that of a guest's own user, which only a superuser of PostgreSQL can. */
export async function logIn(
  route: Route,
  user: string | undefined,
  run: (sql: string) => Promise<unknown>,
): Promise<void> {
  if (user === undefined) return;
  await run(`set session authorization ${identifier('postgresql', user)}`).catch((error: unknown) => {
    throw route.refuse(
      `An ORM logs in as ${user}, and the test's one connection cannot act as that user: ${messageOf(error)}`,
    );
  });
}

export async function withSession<T>(
  route: Route,
  work: (session: AppConnection) => Promise<T>,
  guest?: object,
): Promise<T> {
  const session = route.session(guest);
  try {
    return await work(session);
  } finally {
    session.release();
  }
}
