/**
 * A pool of the application's own can wait for a row that the test has written. That row is never committed, so a test
 * that waits for the pool would hang. This asks the server who waits, and ends the wait by rolling the test back.
 */
import { clearTimeout, setTimeout } from '../../../support/clock.js';
import { notice } from '../../../support/notices.js';
import { messageOf, type Data } from '../../../support/values.js';
import type { RollbackDialect } from '../../rollback/dialect.js';
import type { PinnedConnection } from '../../rollback/pinned-connection.js';

const INTERVAL_MS = 500;

/** Marks a test's transaction by a harmless lock. A test of another run may wait for this one, which does not await it. */
export const TEST_MARK = 'select from pg_catalog.pg_seclabel limit 0';

const WAITING = `select a.pid, a.pid || ' ' || coalesce(a.query_start::text, '') as wait, a.query
  from pg_catalog.pg_locks l join pg_catalog.pg_stat_activity a on a.pid = l.pid
  where not l.granted and a.usename is not null and pg_catalog.pg_backend_pid() = any (pg_catalog.pg_blocking_pids(l.pid))
    and not exists (select from pg_catalog.pg_locks where pid = l.pid and relation = 'pg_catalog.pg_seclabel'::regclass)`;

export const watchLocks: RollbackDialect['watchLocks'] = (connection, mutex, rollBack) => {
  if (connection.dialect.inProcess) return () => undefined;
  let earlier: Data[] = [];
  let stopped = false;
  const check = async (): Promise<void> => {
    const waiting = connection.active && !connection.loss && !stopped ? await waitingFor(connection) : [];
    const stuck = waiting.find(({ wait }) => earlier.some(each => each.wait === wait));
    earlier = waiting;
    if (!stuck) return;
    const problem =
      `A connection outside the ORM (server process ${String(stuck.pid)}) waited for a lock that the test's transaction ` +
      `never gives up, so the test was rolled back. It was running: ${String(stuck.query).slice(0, 200).replace(/\s+/g, ' ')}`;
    connection.refusals.refuse(problem);
    await rollBack().finally(() => (connection.loss = { problem }));
  };
  const schedule = (): void => void (stopped || timer.refresh());
  const giveUp = (error: unknown): void => {
    // A lost transaction is reported as a refusal.
    if (connection.loss) schedule();
    else notice(`Connections that wait for a test's locks are no longer noticed: ${messageOf(error)}`);
  };
  const timer: NodeJS.Timeout = setTimeout(() => void mutex.run(check).then(schedule, giveUp), INTERVAL_MS).unref();
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
};

async function waitingFor(connection: PinnedConnection): Promise<Data[]> {
  const savepoint = connection.savepoint();
  // The server keeps one view of `pg_stat_activity` for a whole transaction.
  connection.queue('select pg_catalog.pg_stat_clear_snapshot()');
  try {
    return await connection.query(WAITING);
  } catch (error) {
    await connection.rollBackTo(savepoint);
    throw error;
  } finally {
    connection.release(savepoint);
  }
}
