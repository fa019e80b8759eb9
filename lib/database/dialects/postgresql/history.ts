import { COPY_MARK, type History } from '../../workers/host.js';
import type { Query } from '../../../sql/query.js';

/** Looking up more transactions than this takes longer than reading a database of usual size. */
const MOST_TRANSACTIONS = 20_000;

/** Transaction ids mean nothing on another server, and a crash empties unlogged tables without one. */
const SERVER = 'floor(extract(epoch from pg_postmaster_start_time()) * 1000)::int8';

const NOW = `select concat(${SERVER}, ':', txid_snapshot_xmin(txid_current_snapshot())) as moment`;

/** The status of a transaction is null once the server has forgotten it. */
const QUIET = `select case when ${SERVER} = server and next - first between 0 and ${MOST_TRANSACTIONS} then not exists (
    select 1 from generate_series(first, next - 1) id
    where coalesce(txid_status(id), 'committed') = 'committed' and id % 4294967296 not in (
      select xmin::text::int8 from pg_shdescription
      where description like 'mikro-factory made=${COPY_MARK.made} fingerprint=${COPY_MARK.fingerprint} %')
  ) end as quiet
  from (select ?::int8 as server, ?::int8 as first, txid_snapshot_xmax(txid_current_snapshot()) as next) bounds`;

const LOCKS = 'select 1 from pg_locks join pg_database d on d.oid = database where datname = ? limit 1';

/** Every change to a row or to the catalog is a committed transaction, and tests that roll back commit none. */
export function postgresqlHistory(run: Query): History {
  return {
    now: async () => String((await run(NOW))[0]?.moment),
    isQuietSince: async moment => /^\d+:\d+$/.test(moment) && (await run(QUIET, moment.split(':')))[0]?.quiet === true,
    hasLocks: async name => (await run(LOCKS, [name])).length > 0,
  };
}
