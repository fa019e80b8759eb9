/** The contract between the patches on SQL clients and their routes, and the marks that let our own calls pass. */
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Restore } from '../../../support/patch.js';
import type { Data } from '../../../support/values.js';

/** The parts of a statement's result that a replay compares. */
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
  /** Runs the statement on a real connection. `sql` is its text, which may have been rewritten. */
  send(real: Pinned, sql: string): Promise<T>;
  /** The result of a statement that is answered without the database. */
  empty(): T;
  outcome(result: T): Outcome;
}

/** What the application gets instead of a connection from the pool. */
export interface AppConnection {
  /** No statement has run on this connection yet. */
  readonly isNew: boolean;
  run<T>(statement: Statement<T>): Promise<T>;
  /** Returns the connection to its route. */
  release(): void;
}

/** A real connection, kept out of the pool. */
export interface Pinned {
  /** The connection object of Knex or Kysely. */
  readonly connection: unknown;
  /** The connection object of the driver, such as a `pg` client, if the application can use the driver directly. */
  readonly native?: object;
  query(this: void, sql: string): Promise<Data[]>;
  release(this: void): void;
}

/** Supplies an ORM's connections in place of its pool. */
export interface Route {
  /** `guest` is the client key of another ORM, which gets separate connections, as it would from its own pool. */
  connect(guest?: object): AppConnection;
  /** Records and returns the error for a use of the driver that cannot be isolated. */
  refuse(problem: string): Error;
}

/** The patches on an ORM's Knex or Kysely client, through which MikroORM's and the application's statements pass. */
export interface Wire {
  /** A value that is the same for all clients of one driver. */
  readonly kind: unknown;
  /** The methods by which the driver's connection controls transactions, each with the equivalent SQL. */
  readonly transactionMethods?: ReadonlyMap<symbol, string> | undefined;
  pin(): Promise<Pinned>;
  /** The application can use the pinned connection through the driver at any time, without being intercepted. */
  isReachedDirectly(): boolean;
  readonly restore: Restore;
}

/** Runs a script of several statements on a route, through a method of the driver that accepts such scripts. */
export async function runDump(route: Route, sql: string, send: Statement<unknown>['send']): Promise<void> {
  const statement = { sql, isDump: true, send, empty: () => undefined, outcome: () => ({ rows: [] }) };
  await withAppConnection(route, undefined, appConnection => appConnection.run(statement));
}

export async function withAppConnection<T>(
  route: Route,
  guest: object | undefined,
  work: (appConnection: AppConnection) => Promise<T>,
): Promise<T> {
  const appConnection = route.connect(guest);
  try {
    return await work(appConnection);
  } finally {
    appConnection.release();
  }
}

/** Our request for a real connection. A socket keeps the async context that opened it, so `over` marks its end. */
export interface OwnRequest {
  over: boolean;
  /** The driver's object for the connection that the pool returned. */
  native?: object;
}

export const ownRequest = new AsyncLocalStorage<OwnRequest>();

export function isOwnRequest(): boolean {
  return ownRequest.getStore()?.over === false;
}

let sending = false;

/** Makes the patches let `send` through. It must reach the patched method synchronously. */
export function sendOurselves<T>(send: () => T): T {
  sending = true;
  try {
    return send();
  } finally {
    sending = false;
  }
}

export function isSendingOurselves(): boolean {
  return sending;
}
