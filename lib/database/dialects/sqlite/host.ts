import { lstatSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, parse } from 'node:path';
import { errors } from '../../../errors.js';
import { isOpenElsewhere } from '../../../support/open-files.js';
import { codeOf } from '../../../support/values.js';
import type { MikroORM } from '../../../orm/base/core.js';
import { query } from '../../../orm/base/connections.js';
import { becomesEmpty, fileLocks } from '../../workers/locks.js';
import { DRAFT_ENDING, readMark, writeMark, type Mark } from '../../schema/mark.js';
import { withSideConnection, openSideConnection } from '../../location/side-connection.js';
import { COPY_MARK, isCopy, type Host, type ListedCopy } from '../../workers/host.js';
import { fitted, SHORTENED } from '../../workers/names.js';
import type { Query } from '../../../sql/query.js';

/** The database itself is last, so that no log is ever left without the file that has the mark. */
const ENDINGS = ['-wal', '-shm', '-journal', ''];
const BESIDE = /(-wal|-shm|-journal|\.mikro-factory-\w+)$/;
/** Leaves room for the endings of the files beside it. */
const LONGEST_NAME = 200;
/** How many milliseconds another process gets to close a copy. */
const PATIENCE = 300;

const draftOf = (file: string): string => file + DRAFT_ENDING;
const statsOf = (file: string) => lstatSync(file, { throwIfNoEntry: false });

/** Another worker opens a copy for a moment to read its mark. */
function isLeftAlone(file: string): Promise<boolean> {
  return becomesEmpty(() => Promise.resolve(statsOf(file) && isOpenElsewhere(file) ? [file] : []), PATIENCE);
}

export function sqliteHost(orm: MikroORM, configured: string): Host {
  const { em } = orm;
  mkdirSync(dirname(configured), { recursive: true });
  const markOf = async (name: string): Promise<Mark | undefined> => {
    if (!statsOf(name)?.isFile()) return undefined;
    try {
      const { run, close } = await openSideConnection(orm, name);
      return await readMark(em, { run }).finally(close);
    } catch (error) {
      if (/^SQLITE_(NOTADB|CORRUPT|BUSY|CANTOPEN)/.test(String(codeOf(error)))) return undefined;
      throw error;
    }
  };
  return {
    tryLock: fileLocks(orm),
    endsConnections: false,
    nameFor(source, suffix) {
      const { dir, name, ext } = parse(source);
      return join(dir, fitted(`${name}_${suffix}`, LONGEST_NAME) + ext);
    },
    async isAvailable(name) {
      if (!statsOf(name)?.isFile()) return ENDINGS.every(ending => !statsOf(name + ending));
      return (await isLeftAlone(name)) && isCopy(await markOf(name));
    },
    markOf,
    async listCopies(source) {
      const { dir, name: base, ext } = parse(source);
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
    counters: () => Promise.resolve(''),
    // SQLite's counters are rolled back with the rows.
    rewind: () => Promise.resolve(),
    async copy(_, name) {
      const [journal] = await query(em, 'pragma journal_mode');
      // The copy gets its name only once it is whole and marked.
      const draft = draftOf(name);
      await query(em, 'vacuum into ?', [draft]);
      const finish = async (run: Query): Promise<void> => {
        await writeMark(em, COPY_MARK, { run });
        if (journal?.journal_mode === 'wal') await run('pragma journal_mode = wal');
      };
      // A hook may give the key of an encrypted file.
      const hooks = { onCreateConnection: orm.config.get('onCreateConnection'), pool: orm.config.get('pool') };
      await withSideConnection(orm, draft, finish, hooks);
      renameSync(draft, name);
      return true;
    },
    async drop(name) {
      const files = (await isLeftAlone(name)) ? [draftOf(name), name] : [draftOf(name)];
      for (const file of files) for (const ending of ENDINGS) rmSync(file + ending, { force: true });
    },
    close: () => Promise.resolve(),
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
