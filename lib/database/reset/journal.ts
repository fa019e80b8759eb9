/** While tests may commit, a table in the database holds the baseline, so that the next run can undo a killed one. */
import { gunzipSync, gzipSync } from 'node:zlib';
import { errors } from '../../errors.js';
import { notice } from '../../support/notices.js';
import { messageOf, toList } from '../../support/values.js';
import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import type { ResetTransaction, ResetTransactions } from './reset-transaction.js';
import { restoreSnapshot, takeSnapshot, type Copy } from './snapshot.js';
import { isAsCopied, stampOf, type Stamp } from './stamp.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';
import { catalogDigestOf } from '../schema/ownership.js';
import { runAll, type ResetDialect } from './dialect.js';

const JOURNAL = 'mikro_factory_baseline';
const CHARACTERS_PER_PART = 60_000;

export interface Journal {
  readonly baseline: readonly Copy[];
  /** The tables that the run left alone. */
  readonly untouched: readonly string[];
  /** The rows that shared data added to kept tables. */
  readonly added: readonly Copy[];
  readonly stamp?: Stamp;
  /** The first format has this digest of MikroORM's migrations instead of a stamp. */
  readonly migrations?: string;
}

/** Returns false for a user who may not create tables, and so runs without a journal. */
export async function writeJournal(send: Query, reset: ResetDialect, journal: Journal): Promise<boolean> {
  const create = `create table if not exists ${JOURNAL} (part integer primary key, content text not null)`;
  if (!(await reset.createTable(send, create))) return false;
  const text = gzipSync(JSON.stringify(journal)).toString('base64');
  await send(`delete from ${JOURNAL}`);
  for (let i = 0; i < text.length; i += CHARACTERS_PER_PART)
    await send(`insert into ${JOURNAL} values (${i}, '${text.slice(i, i + CHARACTERS_PER_PART)}')`);
  return true;
}

export function dropJournal(em: EntityManager, send: Query = sql => query(em, sql)): Promise<void> {
  return runAll(send, [...(dialectOf(em).reset?.muteDdlTriggers ?? []), `drop table if exists ${JOURNAL}`]);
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
  const lookup = dialectOf(em).reset?.tableLookup(JOURNAL);
  return lookup !== undefined && (await query(em, lookup)).length > 0;
}

/** Takes back what a killed run committed, unless the database was migrated since. */
export async function recover(orm: MikroORM, transactions: ResetTransactions): Promise<void> {
  try {
    const journal = await transactions.open(async transaction => {
      await transactions.reset.repair?.(transaction.query, transaction.tables);
      const parts = await transaction.query(`select content from ${JOURNAL} order by part`);
      const packed = Buffer.from(parts.map(part => String(part.content)).join(''), 'base64');
      return parts.length > 0 ? (JSON.parse(gunzipSync(packed).toString()) as Journal) : undefined;
    });
    const catalog = await catalogDigestOf(orm);
    await transactions.open(async transaction => {
      // After a migration, its rows cannot be told from those that the tests left.
      if (journal && (await isAsRecorded(transaction, journal, catalog))) await restoreBaseline(transaction, journal);
      else if (journal)
        notice(
          'An earlier run did not end, and the schema or a migrations table has changed since, so the rows that it left stay in the test database.',
        );
      await dropJournal(transaction.em, transaction.query);
    });
  } catch (error) {
    throw errors.cannotIsolate(
      `An earlier run did not end, and its rows could not be taken back. ${messageOf(error)}`,
      error,
      `To go on with the rows as they are, drop the table "${JOURNAL}".`,
    );
  }
}

async function isAsRecorded(transaction: ResetTransaction, journal: Journal, catalog: string): Promise<boolean> {
  if (!journal.stamp) return isAsCopied(transaction, journal);
  const now = await stampOf(transaction, catalog, journal.stamp.namesOnly);
  return now.schema === journal.stamp.schema && now.logs === journal.stamp.logs;
}

async function restoreBaseline(transaction: ResetTransaction, journal: Journal): Promise<void> {
  const snapshot = new Map(journal.baseline.map(copy => [copy.table.quoted, copy]));
  const tables = transaction
    .tablesThatAre('mapped', 'unmapped')
    .filter(table => !journal.untouched.includes(table.quoted));
  for (const { table, rows } of journal.added) {
    const present = transaction.tables.filter(({ quoted }) => quoted === table.quoted);
    const added = new Set(rows);
    for (const [name, copy] of await takeSnapshot(transaction, present)) {
      snapshot.set(name, { table: copy.table, rows: copy.rows.filter(row => !added.has(row)) });
      tables.push(copy.table);
    }
  }
  await restoreSnapshot(transaction, tables, snapshot);
}
