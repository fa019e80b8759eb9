import { EventEmitter } from 'node:events';
import { toList, type Data } from '../../../support/values.js';
import type { Outcome, Route, AppConnection } from './wire.js';

export interface Config {
  readonly text: string;
  readonly values?: readonly unknown[];
  readonly name?: string;
  readonly rows?: number;
  readonly queryMode?: string;
}

interface Result {
  readonly rows: Data[];
  readonly rowCount?: number | null;
}

export type Callback = (error: unknown, ...results: unknown[]) => void;

export function outcomeOfPg(response: unknown): Outcome {
  const results = toList(response as Result | Result[]);
  return { rows: results.flatMap(({ rows }) => rows), affectedRows: results.map(({ rowCount }) => rowCount) };
}

/** Answers as `query` of `pg` does: through the callback among its arguments, or else with the promise. */
export function answer<T>(running: Promise<T>, args: unknown[]): Promise<T> | undefined {
  const callback = args.find(each => typeof each === 'function') as Callback | undefined;
  return callback ? void running.then(result => callback(undefined, result), callback) : running;
}

/** Imitates a client of the `pg` package, for an application that uses the driver directly. */
export class PgClient extends EventEmitter {
  readonly appConnection: AppConnection;

  constructor(
    private readonly route: Route,
    guest?: object,
  ) {
    super();
    this.appConnection = route.connect(guest);
  }

  query(given: string | Config, ...rest: unknown[]): Promise<Result> | undefined {
    if (typeof given !== 'string' && 'submit' in given)
      throw this.route.refuse("A cursor or `copy` stream of the `pg` driver would keep the test's one connection.");
    const config = typeof given === 'string' ? { text: given } : given;
    const values = (rest.find(Array.isArray) as unknown[] | undefined) ?? config.values;
    const running = this.appConnection.run<Result>({
      sql: config.text,
      parameters: values,
      send: ({ native }, text) => (native as PgClient).query({ ...config, text, values }) as Promise<Result>,
      empty: () => ({ rows: [], rowCount: null }),
      outcome: outcomeOfPg,
    });
    return answer(running, rest);
  }

  readonly release = (): void => this.appConnection.release();
}
