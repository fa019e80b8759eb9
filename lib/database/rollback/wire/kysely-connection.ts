import type { Data } from '../../../support/values.js';
import { type AppConnection, type Statement, sendOurselves } from './wire.js';

interface Query {
  readonly sql: string;
  readonly parameters: readonly unknown[];
}

interface Result {
  readonly rows: Data[];
  readonly insertId?: bigint;
  readonly numAffectedRows?: bigint;
}

/** The part of Kysely's `DatabaseConnection` that is used here. */
export interface DriverConnection {
  executeQuery(query: Query, ...rest: unknown[]): Promise<Result>;
  collectSessionInfo?(): Promise<void>;
  cancelQuery?(provider: unknown): Promise<void>;
}

export async function queryOn(connection: DriverConnection, sql: string): Promise<Data[]> {
  return (await execute(connection, raw(sql))).rows;
}

function execute(connection: unknown, query: Query): Promise<Result> {
  return sendOurselves(() => (connection as DriverConnection).executeQuery(query));
}

export function raw(sql: string): Query {
  return { sql, parameters: [], query: { kind: 'RawNode' }, queryId: { queryId: 'isolation' } } as Query;
}

/** PGlite's driver controls transactions through three methods of its connection, under symbols with no names. */
export function transactionMethodsOf(connection: object): ReadonlyMap<symbol, string> | undefined {
  const methods = Object.getOwnPropertySymbols(Object.getPrototypeOf(connection));
  if (connection.constructor.name !== 'PGliteConnection' || methods.length !== 3) return undefined;
  return new Map(['begin', 'commit', 'rollback'].map((sql, i) => [methods[i] as symbol, sql]));
}

/** Presents an `AppConnection` to Kysely as a connection of its driver. */
export class KyselyConnection implements DriverConnection {
  private sendingOn: DriverConnection | undefined;
  private cancelled = false;

  constructor(
    private readonly appConnection: AppConnection,
    methods: ReadonlyMap<symbol, string> | undefined,
  ) {
    for (const [method, sql] of methods ?? []) Reflect.set(this, method, () => this.executeQuery(raw(sql)));
  }

  executeQuery(query: Query): Promise<Result> {
    this.cancelled = false;
    return this.appConnection.run(this.statementOf(query));
  }

  /** Reads all rows at once, since an open cursor would block queries that the application sends while it iterates. */
  async *streamQuery(query: Query): AsyncGenerator<Result> {
    yield await this.executeQuery(query);
  }

  /** Cancels only this connection's own statement, which may still be waiting for its turn. */
  async cancelQuery(provider: unknown): Promise<void> {
    this.cancelled = true;
    await this.sendingOn?.collectSessionInfo?.();
    await this.sendingOn?.cancelQuery?.(provider);
  }

  /** Only cancels the statement, since killing the real session would lose the test's transaction. */
  killSession(provider: unknown): Promise<void> {
    return this.cancelQuery(provider);
  }

  private statementOf(query: Query): Statement<Result> {
    let sent = false;
    return {
      sql: query.sql,
      parameters: query.parameters,
      send: async ({ connection }, sql) => {
        if (this.cancelled && !sent) throw new Error('The query was cancelled.');
        [sent, this.sendingOn] = [true, connection as DriverConnection];
        try {
          return await execute(connection, sql === query.sql ? query : { ...query, sql });
        } finally {
          this.sendingOn = undefined;
        }
      },
      empty: () => ({ rows: [] }),
      outcome: ({ rows, insertId, numAffectedRows }) => ({ rows, insertId, affectedRows: numAffectedRows }),
    };
  }
}
