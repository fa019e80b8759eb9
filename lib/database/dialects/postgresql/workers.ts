import type { Data } from '../../../support/values.js';
import { query } from '../../../orm/base/connections.js';
import type { MikroORM } from '../../../orm/base/core.js';
import type { Query } from '../../../sql/query.js';
import { identifier } from '../../../sql/quoting.js';
import { runAsUnion } from '../../catalog/rows.js';
import { openManagement } from '../../location/management.js';
import { connectBeside } from '../../location/side-connection.js';
import { COPY_MARK, isCopy, parseMark, withMark, type Mark } from '../../schema/mark.js';
import type { History, Host, WorkersDialect } from '../../workers/dialect.js';
import { nameOnServer } from '../../workers/names.js';
import { serverLocks } from '../../workers/locks.js';
import { becomesUnused, CONNECTIONS, copyDatabase, drop, UNFINISHED } from './copy-database.js';
import { liftTimeouts } from './location.js';

const LISTING = `select datname as name, datconnlimit, pg_has_role(datdba, 'usage') as owned,
  shobj_description(oid, 'pg_database') as comment from pg_database`;

const SEQUENCES = `pg_sequence join pg_class c on c.oid = seqrelid and relpersistence <> 't'`;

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

export const workers: WorkersDialect = {
  marks: { read: async run => markIn(await describe(run)), write: writeMark },
  openHost,
  async openLocks(orm, source) {
    const { run, close } = await connectBeside(orm, source, async run => {
      // A pooler keeps an open transaction on one server connection, and closes that if this process dies.
      await run('begin isolation level read committed');
      await liftTimeouts(run, 'transaction');
    });
    return { tryLock: advisoryLocks(run), close };
  },
};

/** PGlite has only one connection, so it can neither be copied nor be locked. */
export const pgliteWorkers: WorkersDialect = { ...workers, openHost: undefined, openLocks: undefined };

const advisoryLocks = (run: Query) =>
  serverLocks(run, key => [`pg_try_advisory_lock(${key})::int`, `pg_advisory_unlock(${key})`]);

/** Without `name`, it describes the connected database. */
async function describe(run: Query, name: string | null = null): Promise<Data | undefined> {
  return (await run(`${LISTING} where datname = coalesce(?, current_database())`, [name]))[0];
}

const markIn = (found: Data | undefined) => parseMark(found?.comment, found?.name);
const isOurCopy = (found: Data): boolean =>
  Boolean(found.owned) && (found.datconnlimit === UNFINISHED || isCopy(markIn(found)));

async function writeMark(run: Query, mark: Mark, name?: string): Promise<void> {
  const found = await describe(run, name);
  if (!found?.owned) return;
  const database = identifier('postgresql', String(found.name));
  await run(`comment on database ${database} is ?`, [withMark(found.comment, mark, found.name)]);
}

async function openHost(orm: MikroORM, source: string): Promise<Host> {
  const { run, close } = await openManagement(orm);
  const inCopy: Query = (sql, params) => query(orm.em, sql, params);
  return {
    source,
    tryLock: advisoryLocks(run),
    history: historyOf(run),
    endsConnections: true,
    listsDropsInSource: true,
    nameFor: suffix => nameOnServer(source, suffix),
    async ifAvailable(name) {
      const sql = `select *, exists (select 1 from ${CONNECTIONS}) as used from (${LISTING} where datname = ?) d`;
      const [found] = await run(sql, [name, name]);
      const isAvailable = !found || (isOurCopy(found) && (!found.used || (await becomesUnused(run, name))));
      return isAvailable ? { mark: markIn(found) } : undefined;
    },
    markOf: async name => markIn(await describe(run, name)),
    listCopies: async () =>
      (await run(LISTING)).filter(isOurCopy).map(found => ({
        name: String(found.name),
        mark: markIn(found),
        isNamedAfter: String(found.name).startsWith(`${source}_`),
      })),
    counters: () => readSequences(inCopy),
    rewind: (_from, _name, counters) => rewindSequences(inCopy, counters),
    async copy(from, name) {
      await orm.close(true);
      return copyDatabase(orm, run, from, name, () => writeMark(run, COPY_MARK, name));
    },
    drop: name => drop(run, name),
    close,
  };
}

/** Every change to a row or to the catalog is a committed transaction, and tests that roll back commit none. */
function historyOf(run: Query): History {
  return {
    now: async () => String((await run(NOW))[0]?.moment),
    isQuietSince: async moment => /^\d+:\d+$/.test(moment) && (await run(QUIET, moment.split(':')))[0]?.quiet === true,
    hasLocks: async name => (await run(LOCKS, [name])).length > 0,
  };
}

/** Lists the sequences that are not at their start, as `id:value:called`. */
async function readSequences(run: Query): Promise<string> {
  const all =
    await run(`select seqrelid as id, seqrelid::regclass::text as name, seqstart::text as start from ${SEQUENCES}
    where has_sequence_privilege(seqrelid, 'select') and has_schema_privilege(relnamespace, 'usage')`);
  const selects = (all as Record<'id' | 'name' | 'start', string>[]).map(
    ({ id, name, start }) =>
      `select concat_ws(':', ${id}, last_value, is_called) as entry from ${name} where is_called or last_value <> ${start}`,
  );
  return (await runAsUnion(run, selects)).map(row => String(row.entry)).join();
}

/** `setval` outlasts the rollback. A commit would count as a change in the server's `History`. */
async function rewindSequences(run: Query, sequences: string): Promise<void> {
  await run(
    `begin; select count(setval(seqrelid, coalesce(split_part(entry, ':', 2)::int8, seqstart), coalesce(split_part(entry, ':', 3)::bool, false)))
    from ${SEQUENCES} left join unnest(string_to_array(?, ',')) entry on split_part(entry, ':', 1) = seqrelid::text
    where has_sequence_privilege(seqrelid, 'update') and has_sequence_privilege(seqrelid, 'select')
      and has_schema_privilege(relnamespace, 'usage'); rollback`,
    [sequences],
  );
}
