import { lstatSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, parse } from 'node:path';
import { errors } from '../../../errors.js';
import { isOpenElsewhere } from '../../../support/open-files.js';
import { codeOf } from '../../../support/values.js';
import type { MikroORM } from '../../../orm/base/core.js';
import { query } from '../../../orm/base/connections.js';
import { withSideConnection } from '../../location/side-connection.js';
import { COPY_MARK, DRAFT_ENDING, isCopy, MARK_TABLE, parseMark, withMark, type Mark } from '../../schema/mark.js';
import type { Host, ListedCopy, MarkStore, WorkersDialect } from '../../workers/dialect.js';
import { fitted, SHORTENED } from '../../workers/names.js';
import { waitFor } from '../../workers/locks.js';
import { fileLocks } from './file-locks.js';
import { IN_MEMORY, LIBSQL_SERVER, mainFile, pathOf } from './location.js';
import type { Query } from '../../../sql/query.js';

/** The files of a database, in the order of removal. The main file has the mark, so no journal may outlast it. */
const ENDINGS = ['-wal', '-shm', '-journal', ''];
const BESIDE = /(-wal|-shm|-journal|\.mikro-factory-\w+)$/;
/** In bytes. It leaves room for the endings of journals, drafts and lock files. */
const LONGEST_NAME = 200;
/** How many milliseconds another process gets to close a copy. */
const CLOSING_TIME = 300;

const draftOf = (file: string): string => file + DRAFT_ENDING;
const statsOf = (file: string) => lstatSync(file, { throwIfNoEntry: false });

/** It waits, because another worker opens a copy for a moment to read its mark. */
const becomesUnused = (file: string) => waitFor(() => !statsOf(file) || !isOpenElsewhere(file), CLOSING_TIME);

const APPLICATION_IDS = { database: 0x6d664442, schema: 0x6d665343 };
const MARK_ROW = "main.sqlite_sequence where name like 'mikro-factory made=%'";

const applicationId = async (run: Query) => Number((await run('pragma main.application_id'))[0]?.application_id);

/** The file's `application_id` says who made it. The rest is a row of `sqlite_sequence`, which schema diffs ignore. */
const marks: MarkStore = {
  async read(run) {
    const id = await applicationId(run);
    const made = (['database', 'schema'] as const).find(kind => APPLICATION_IDS[kind] === id);
    if (!made) return undefined;
    const hasRows = (await run("select 1 from main.sqlite_master where name = 'sqlite_sequence'")).length > 0;
    const [row] = hasRows ? await run(`select name from ${MARK_ROW}`) : [];
    const mark = row ? parseMark(row.name, await mainFile(run)) : { fingerprint: '' };
    return mark && { ...mark, made };
  },
  async write(run, mark) {
    if (![0, ...Object.values(APPLICATION_IDS)].includes(await applicationId(run))) return;
    await run(`pragma main.application_id = ${APPLICATION_IDS[mark.made]}`);
    // Only SQLite can create `sqlite_sequence`, and does so for the first table that needs it.
    await run(`create table if not exists main.${MARK_TABLE} (id integer primary key autoincrement)`);
    await run(`drop table main.${MARK_TABLE}`);
    await run(`delete from ${MARK_ROW}`);
    await run('insert into main.sqlite_sequence (name, seq) values (?, 0)', [withMark('', mark, await mainFile(run))]);
  },
};

export const workers: WorkersDialect = {
  marks,
  openHost: (orm, dbName) => (IN_MEMORY.test(pathOf(dbName)) ? undefined : fileHost(orm, pathOf(dbName))),
  openLocks: (orm, dbName) => (LIBSQL_SERVER.test(dbName) ? undefined : fileLocks(orm)),
};

function fileHost(orm: MikroORM, source: string): Host {
  const { em } = orm;
  const { dir, name: base, ext } = parse(source);
  mkdirSync(dirname(source), { recursive: true });
  const markOf = async (name: string): Promise<Mark | undefined> => {
    if (!statsOf(name)?.isFile()) return undefined;
    try {
      return await withSideConnection(orm, name, run => marks.read(run));
    } catch (error) {
      if (/^SQLITE_(NOTADB|CORRUPT|BUSY|CANTOPEN)/.test(String(codeOf(error)))) return undefined;
      throw error;
    }
  };
  return {
    ...fileLocks(orm),
    source,
    endsConnections: false,
    listsDropsInSource: false,
    nameFor: suffix => join(dir, fitted(`${base}_${suffix}`, LONGEST_NAME) + ext),
    async ifAvailable(name) {
      if (!statsOf(name)?.isFile()) return ENDINGS.every(ending => !statsOf(name + ending)) ? {} : undefined;
      const mark = (await becomesUnused(name)) ? await markOf(name) : undefined;
      return isCopy(mark) ? { mark } : undefined;
    },
    markOf,
    async listCopies() {
      const copies: ListedCopy[] = [];
      for (const file of readdirSync(dir || '.')) {
        const isNamedAfter = file.startsWith(`${base}_`);
        if (!(isNamedAfter || SHORTENED.test(file)) || !file.endsWith(ext) || BESIDE.test(file)) continue;
        const name = join(dir, file);
        const mark = await markOf(name);
        if (isCopy(mark)) copies.push({ name, mark, isNamedAfter });
      }
      return copies;
    },
    ensureCopyable: () => refuseAttached(orm),
    async copy(_, name) {
      const [journal] = await query(em, 'pragma journal_mode');
      // The copy gets its name only once it is complete and marked.
      const draft = draftOf(name);
      await query(em, 'vacuum into ?', [draft]);
      const finish = async (run: Query): Promise<void> => {
        await marks.write(run, COPY_MARK);
        if (journal?.journal_mode === 'wal') await run('pragma journal_mode = wal');
      };
      // A hook may give the key of an encrypted file.
      const hooks = { onCreateConnection: orm.config.get('onCreateConnection'), pool: orm.config.get('pool') };
      await withSideConnection(orm, draft, finish, hooks);
      renameSync(draft, name);
      return true;
    },
    async drop(name) {
      const files = (await becomesUnused(name)) ? [draftOf(name), name] : [draftOf(name)];
      for (const file of files) for (const ending of ENDINGS) rmSync(file + ending, { force: true });
    },
  };
}

async function refuseAttached({ em }: MikroORM): Promise<void> {
  const attached = (await query(em, 'pragma database_list')).filter(({ name, file }) => name !== 'main' && file);
  if (attached.length === 0) return;
  throw errors.invalidInput(
    `Workers would share the attached database ${attached.map(({ name }) => `"${String(name)}"`).join(', ')}.`,
    'Run the tests without workers and without `databaseSuffix`, or keep all tables in one file.',
  );
}
