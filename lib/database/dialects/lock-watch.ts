/**
 * A pool of the application's own can wait for a row that the test has written. That row is never committed, so a test
 * that waits for the pool would hang. This asks the server who waits, and ends the wait by rolling the test back.
 */
import { clearTimeout, setTimeout } from '../../support/clock.js';
import { notice } from '../../support/notices.js';
import { messageOf, type Data } from '../../support/values.js';
import type { RollbackDialect } from '../rollback/dialect.js';
import type { PinnedConnection } from '../rollback/pinned-connection.js';

const INTERVAL_MS = 500;

/** Lists the connections that wait for the test: each one's `pid`, its `query`, and a `wait` that identifies the wait. */
type FindWaiting = (connection: PinnedConnection) => Promise<Data[]>;

export const lockWatch =
  (findWaiting: FindWaiting): RollbackDialect['watchLocks'] =>
  (connection, between, rollBack) => {
    if (connection.dialect.inProcess) return () => undefined;
    let earlier: Data[] = [];
    let stopped = false;
    const check = async (): Promise<void> => {
      const waiting = connection.active && !connection.loss && !stopped ? await findWaiting(connection) : [];
      const stuck = waiting.find(({ wait }) => earlier.some(each => each.wait === wait));
      earlier = waiting;
      if (!stuck) return;
      const problem =
        `A connection outside the ORM (server process ${String(stuck.pid)}) waited for a lock that the test's transaction ` +
        `never gives up, so the test was rolled back. What that connection writes stays in the database. ` +
        `It was running: ${String(stuck.query).slice(0, 200).replace(/\s+/g, ' ')}`;
      connection.refusals.refuse(problem);
      await rollBack().finally(() => (connection.loss = { problem }));
    };
    const schedule = (): void => void (stopped || timer.refresh());
    const giveUp = (error: unknown): void => {
      // A lost transaction is reported as a refusal.
      if (connection.loss) schedule();
      else notice(`Connections that wait for a test's locks are no longer noticed: ${messageOf(error)}`);
    };
    const timer: NodeJS.Timeout = setTimeout(() => void between(check).then(schedule, giveUp), INTERVAL_MS).unref();
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  };
