/** While tests may commit, the database itself holds the way back, for the run after one that is killed. */
import { gunzipSync, gzipSync } from 'node:zlib';
import { errors } from '../../errors.js';
import { notice } from '../../support/notices.js';
import { codeOf, messageOf, toList } from '../../support/values.js';
import type { EntityManager } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import type { ResetTransaction, ResetTransactions } from './reset-transaction.js';
import { restoreSnapshot, takeSnapshot, type Copy, type Snapshot } from './snapshot.js';
import { isAsCopied, isAsStamped, type Stamp } from './stamp.js';
import type { Query } from '../../sql/query.js';
import type { DialectName } from '../../sql/dialect-name.js';
import { dialectOf } from '../dialects/index.js';
import type { Dialect } from '../dialects/dialect.js';

const JOURNAL = 'mikro_factory_baseline';
const CHARACTERS_PER_PART = 60_000;

const QUIET_EVENT_TRIGGERS =
  "select set_config('session_replication_role', 'replica', true) where current_setting('is_superuser') = 'on'";

const LOOKUPS: Partial<Record<DialectName, string>> = {
  postgresql: `select 1 where to_regclass('${JOURNAL}') is not null`,
  sqlite: `select 1 from sqlite_master where name = '${JOURNAL}'`,
  mysql: `select 1 from information_schema.tables where table_schema = database() and table_name = '${JOURNAL}'`,
};

export interface Journal {
  readonly baseline: readonly Copy[];
  /** The tables that the run left alone. */
  readonly untouched: readonly string[];
  /** What shared data added to kept tables. */
  readonly added: readonly Copy[];
  readonly stamp?: Stamp;
  /** The first format has this digest of MikroORM's migrations instead of a stamp. */
  readonly migrations?: string;
}

export function journalOf(session: ResetTransaction, baseline: Snapshot, stamp: Stamp): Journal {
  return {
    baseline: [...baseline.values()],
    untouched: session.tablesThatAre('kept', 'spared').map(table => table.quoted),
    added: [],
    stamp,
  };
}

/** Returns false for a user who may not create tables, and so runs without a journal. */
export async function writeJournal(run: Query, dialect: Dialect, journal: Journal): Promise<boolean> {
  if (!(await createJournal(run, dialect))) return false;
  const text = gzipSync(JSON.stringify(journal)).toString('base64');
  // There, creating a table has committed.
  if (dialect.name === 'mysql') await run('start transaction');
  await run(`delete from ${JOURNAL}`);
  for (let i = 0; i < text.length; i += CHARACTERS_PER_PART)
    await run(`insert into ${JOURNAL} values (${i}, '${text.slice(i, i + CHARACTERS_PER_PART)}')`);
  return true;
}

async function createJournal(run: Query, dialect: Dialect): Promise<boolean> {
  if (dialect.name === 'postgresql') {
    if ((await run("select 1 where has_schema_privilege(current_schema(), 'create')")).length === 0) return false;
    await run(QUIET_EVENT_TRIGGERS);
  }
  try {
    await run(`create table if not exists ${JOURNAL} (part integer primary key, content text not null)`);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ER_TABLEACCESS_DENIED_ERROR') return false;
    throw error;
  }
}

export async function dropJournal(run: Query, dialect: Dialect): Promise<void> {
  if (dialect.name === 'postgresql') await run(QUIET_EVENT_TRIGGERS);
  await run(`drop table if exists ${JOURNAL}`);
}

/** Keeps the journal out of the application's schema diffs, until the returned function is called. */
export function hideJournal(em: EntityManager): () => void {
  // A schema generator holds on to this object, so a new one would not reach it.
  const options = em.config.get('schemaGenerator');
  const { skipTables } = options;
  options.skipTables = [...toList(skipTables), JOURNAL];
  return () => void (options.skipTables = skipTables);
}

export async function hasJournal(em: EntityManager): Promise<boolean> {
  const lookup = LOOKUPS[dialectOf(em).name];
  return lookup !== undefined && (await query(em, lookup)).length > 0;
}

/** Takes back what a killed run committed, unless the database was migrated since. */
export async function recover(sessions: ResetTransactions, readCatalog: () => Promise<string>): Promise<void> {
  const { em } = sessions;
  try {
    const journal = await sessions.open(async session => {
      await session.backend.repair?.(session.run, session.tables);
      const parts = await session.run(`select content from ${JOURNAL} order by part`);
      const packed = Buffer.from(parts.map(part => String(part.content)).join(''), 'base64');
      return parts.length > 0 ? (JSON.parse(gunzipSync(packed).toString()) as Journal) : undefined;
    });
    const catalog = await readCatalog();
    await sessions.open(async session => {
      if (journal) {
        const { stamp } = journal;
        // What migrations wrote cannot be told from what the tests left.
        if (await (stamp ? isAsStamped(session, em, catalog, stamp) : isAsCopied(session, em, journal)))
          await replay(session, journal);
        else
          notice(
            'An earlier run did not end, and the schema or a migrations table has changed since, so the rows that it left stay in the test database.',
          );
      }
      await dropJournal(session.run, session.dialect);
    });
  } catch (error) {
    throw errors.cannotIsolate(
      `An earlier run did not end, and its rows could not be taken back. ${messageOf(error)}`,
      error,
      `To go on with the rows as they are, drop the table "${JOURNAL}".`,
    );
  }
}

async function replay(session: ResetTransaction, journal: Journal): Promise<void> {
  const snapshot = new Map(journal.baseline.map(copy => [copy.table.quoted, copy]));
  const tables = session.tablesThatAre('mapped', 'unmapped').filter(table => !journal.untouched.includes(table.quoted));
  for (const { table, rows } of journal.added) {
    const present = session.tables.filter(({ quoted }) => quoted === table.quoted);
    const added = new Set(rows);
    for (const [name, copy] of await takeSnapshot(session, present)) {
      snapshot.set(name, { table: copy.table, rows: copy.rows.filter(row => !added.has(row)) });
      tables.push(copy.table);
    }
  }
  await restoreSnapshot(session, tables, snapshot);
}
