import type { Data } from '../../../support/values.js';
import type { PinnedConnection } from '../../rollback/pinned-connection.js';

/** Marks a test's transaction by a harmless lock. A test of another run may wait for this one, which does not await it. */
export const TEST_MARK = 'select from pg_catalog.pg_seclabel limit 0';

const WAITING = `select a.pid, a.pid || ' ' || coalesce(a.query_start::text, '') as wait, a.query
  from pg_catalog.pg_locks l join pg_catalog.pg_stat_activity a on a.pid = l.pid
  where not l.granted and a.usename is not null and pg_catalog.pg_backend_pid() = any (pg_catalog.pg_blocking_pids(l.pid))
    and not exists (select from pg_catalog.pg_locks where pid = l.pid and relation = 'pg_catalog.pg_seclabel'::regclass)`;

export async function findWaiting(connection: PinnedConnection): Promise<Data[]> {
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
