import { errors } from '../../../errors.js';
import type { Data } from '../../../support/values.js';
import { allMetadataOf, type MikroORM } from '../../../orm/base/core.js';
import type { Query } from '../../../sql/query.js';
import { identifier } from '../../../sql/quoting.js';
import { openManagement } from '../../location/management.js';
import { connectBeside, withSideConnection } from '../../location/side-connection.js';
import { COPY_MARK, isCopy, MARK_TABLE, parseMark, withMark, type Mark } from '../../schema/mark.js';
import type { Host, ListedCopy, WorkersDialect } from '../../workers/dialect.js';
import { nameOnServer, SHORTENED } from '../../workers/names.js';
import { serverLocks, waitFor } from '../../workers/locks.js';
import { copyObjects } from './copy-objects.js';
import { liftTimeouts } from './location.js';

/** MariaDB sets this comment as it creates a copy, so we recognise the copy of a run that was killed before marking it. */
const UNFINISHED = 'A copy made by mikro-factory.';

/** How many milliseconds a closed connection may stay in the process list. */
const LINGER_TIME = 100;

export const workers: WorkersDialect = {
  marks: { read: async run => markIn(await describe(run)), write: writeMark },
  openHost,
  async openLocks(orm, source) {
    const { run, close } = await connectBeside(orm, source, liftTimeouts);
    return { tryLock: namedLocks(run), close };
  },
};

const namedLocks = (run: Query) =>
  serverLocks(run, key => [`get_lock('mikro-factory ${key}', 0)`, `release_lock('mikro-factory ${key}')`]);

/** Without `name`, it describes the connected database. Only MariaDB has the column `SCHEMA_COMMENT`. */
async function describe(run: Query, name: string | null = null): Promise<Data | undefined> {
  const sql = `select s.*,
    (select table_comment from information_schema.tables where table_schema = coalesce(?, database()) and table_name = ?) as noted
    from information_schema.schemata s where schema_name = coalesce(?, database())`;
  return (await run(sql, [name, MARK_TABLE, name]))[0];
}

const markIn = (found: Data | undefined) => parseMark(found?.SCHEMA_COMMENT ?? found?.noted, found?.SCHEMA_NAME);
const isOurCopy = (found: Data | undefined): boolean => found?.SCHEMA_COMMENT === UNFINISHED || isCopy(markIn(found));

async function writeMark(run: Query, mark: Mark, name?: string): Promise<void> {
  const found = await describe(run, name);
  if (!found) return;
  const database = identifier('mysql', String(found.SCHEMA_NAME));
  const text = withMark(found.SCHEMA_COMMENT, mark, found.SCHEMA_NAME);
  if ('SCHEMA_COMMENT' in found) await run(`alter database ${database} comment ?`, [text]);
  else {
    await run(`create table if not exists ${database}.${MARK_TABLE} (id int primary key)`);
    await run(`alter table ${database}.${MARK_TABLE} comment ?`, [text]);
  }
}

async function openHost(orm: MikroORM, source: string): Promise<Host> {
  const { run, close } = await openManagement(orm);
  const isUnused = async (name: string) =>
    (await run('select 1 from information_schema.processlist where db = ?', [name])).length === 0;
  return {
    source,
    tryLock: namedLocks(run),
    endsConnections: true,
    listsDropsInSource: false,
    nameFor: suffix => nameOnServer(source, suffix),
    async ifAvailable(name) {
      const found = await describe(run, name);
      const isAvailable = !found || (isOurCopy(found) && (await waitFor(() => isUnused(name), LINGER_TIME)));
      return isAvailable ? { mark: markIn(found) } : undefined;
    },
    markOf: async name => markIn(await describe(run, name)),
    async listCopies() {
      const copies: ListedCopy[] = [];
      for (const row of await run('select schema_name as name from information_schema.schemata')) {
        const name = String(row.name);
        const isNamedAfter = name.startsWith(`${source}_`);
        if (!isNamedAfter && !SHORTENED.test(name)) continue;
        const found = await describe(run, name);
        if (isOurCopy(found)) copies.push({ name, mark: markIn(found), isNamedAfter });
      }
      return copies;
    },
    ensureCopyable: () => refuseOtherDatabases(orm),
    rewind: (from, name) => rewindAutoIncrements(run, from, name),
    async copy(from, name) {
      const found = await describe(run, from);
      await run(`create database ${identifier('mysql', name)} character set ? collate ? /*M!100500 comment ? */`, [
        found?.DEFAULT_CHARACTER_SET_NAME,
        found?.DEFAULT_COLLATION_NAME,
        UNFINISHED,
      ]);
      await writeMark(run, COPY_MARK, name);
      await withSideConnection(orm, from, inSource => copyObjects(inSource, from, name));
      return true;
    },
    drop: async name => void (await run(`drop database if exists ${identifier('mysql', name)}`)),
    close,
  };
}

/** On MySQL a schema is a database, and statements that name one do not go to the copy. */
function refuseOtherDatabases(orm: MikroORM): void {
  const entities = allMetadataOf(orm.em).filter(meta => meta.schema && !meta.embeddable && !meta.virtual);
  const schema = orm.em.schema ?? orm.config.get('schema');
  const named = schema ? [`the ORM ("${schema}")`] : entities.map(meta => `${meta.className} ("${meta.schema}")`);
  if (named.length === 0) return;
  throw errors.invalidInput(
    `Workers would share the database that is named by the \`schema\` of ${named.join(', ')}.`,
    'Remove `schema`, or run the tests without workers and without `databaseSuffix`.',
  );
}

/** The comment of a MySQL database is too short to list the counters, so they are read from the copy's source. */
async function rewindAutoIncrements(run: Query, source: string, copy: string): Promise<void> {
  const read = async (database: string): Promise<Map<string, string>> => {
    const rows = await run(
      `select table_name as name, concat(auto_increment) as next from information_schema.tables
      where table_schema = ? and auto_increment is not null`,
      [database],
    );
    return new Map(rows.map(({ name, next }) => [String(name), String(next)]));
  };
  const first = await read(source);
  for (const [table, next] of await read(copy))
    if (next !== first.get(table))
      await run(`alter table ${identifier('mysql', copy, table)} auto_increment = ${first.get(table) ?? 1}`);
}
