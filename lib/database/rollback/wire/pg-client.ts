import { EventEmitter } from 'node:events';
import { toList, type Data } from '../../../support/values.js';
import type { Outcome, Route, AppConnection } from './wire.js';

interface Config {
  readonly text: string;
  readonly values?: readonly unknown[];
}

interface Result {
  readonly rows: Data[];
  readonly rowCount?: number | null;
}

interface RealClient {
  query(config: Config): Promise<Result>;
}

export type Callback = (error: unknown, ...results: unknown[]) => void;

export function outcomeOfPg(response: unknown): Outcome {
  const results = toList(response as Result | Result[]);
  return { rows: results.flatMap(({ rows }) => rows), affectedRows: results.map(({ rowCount }) => rowCount) };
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
      send: ({ native }, text) => (native as RealClient).query({ ...config, text, values }),
      empty: () => ({ rows: [], rowCount: null }),
      outcome: outcomeOfPg,
    });
    const callback = rest.find(each => typeof each === 'function') as Callback | undefined;
    if (!callback) return running;
    running.then(result => callback(undefined, result), callback);
    return undefined;
  }

  readonly release = (): void => this.appConnection.release();
}
