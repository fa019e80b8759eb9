import type { Data } from '../../../support/values.js';
import type { PinnedConnection } from '../../rollback/pinned-connection.js';

/** Marks a connection that runs tests. A test of another run may wait for this one, which does not await it. */
export const TEST_MARK = "do get_lock(concat('mikro_factory_test_', connection_id()), 0)";

const SLOW = `select id as pid, id as wait, info as query from information_schema.processlist
  where db = database() and info is not null and time >= 1 and is_free_lock(concat('mikro_factory_test_', id))`;
const BLOCKED = 'select waiting_pid as pid from sys.innodb_lock_waits where blocking_pid = connection_id()';

export async function findWaiting({ query }: PinnedConnection): Promise<Data[]> {
  const slow = await query(SLOW);
  // The list of lock waits needs privileges, so it is read only if there is a suspect.
  const blocked = slow.length > 0 ? await query(BLOCKED) : [];
  return slow.filter(({ pid }) => blocked.some(each => String(each.pid) === String(pid)));
}
