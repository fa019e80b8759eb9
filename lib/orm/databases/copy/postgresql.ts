import { errors } from '../../../errors.js';
import { codeOf, type Data } from '../../../support/values.js';
import type { MikroORM } from '../../base/core.js';
import { query } from '../../base/dialect.js';
import { becomesEmpty, serverLocks } from '../locks.js';
import { parseMark, readMark, writeMark, type Run } from '../mark.js';
import { inSession, openSession } from '../session.js';
import { readSequences, rewindSequences } from './counters.js';
import { COPY_MARK, isCopy, type Host } from './host.js';
import { nameOnServer } from './names.js';
import { copyThroughCatalog } from './postgresql-catalog.js';
import { grants } from './postgresql-definitions.js';
import { postgresqlHistory } from './postgresql-history.js';

/** `create database` cannot set a comment, so until a copy has its mark, this connection limit says that it is ours. */
const UNFINISHED = 0x6d664442;
const OBJECT_IN_USE = '55006';
/** How many milliseconds others get to leave the source: at first, and when nothing but a template will do. */
const PATIENCE = { first: 300, last: 3000 };
/** The stored value of these settings is a list that is already quoted. */
const LIST_SETTING = /^(search_path|temp_tablespaces|\w+_preload_libraries)$/i;

const LISTING = `select datname as name, datconnlimit, pg_has_role(datdba, 'usage') as owned,
  shobj_description(oid, 'pg_database') as comment from pg_database`;

const isOurCopy = ({ owned, datconnlimit, comment }: Data): boolean =>
  Boolean(owned) && (datconnlimit === UNFINISHED || isCopy(parseMark(comment)));
const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export async function postgresqlHost(orm: MikroORM): Promise<Host> {
  const { run, close } = await openSession(orm, orm.config.get('schemaGenerator').managementDbName ?? 'postgres');
  const inCopy: Run = (sql, params) => query(orm.em, sql, params);
  return {
    tryLock: serverLocks(orm, run),
    history: postgresqlHistory(run),
    nameFor: nameOnServer,
    async isAvailable(name) {
      const [found] = await run(`${LISTING} where datname = ?`, [name]);
      return !found || (isOurCopy(found) && (await isLeftAlone(run, name, PATIENCE.first)));
    },
    markOf: name => readMark(orm.em, { name, run }),
    listCopies: async source =>
      (await run(LISTING)).filter(isOurCopy).map(({ name, comment }) => ({
        name: String(name),
        mark: parseMark(comment),
        isNamedAfter: String(name).startsWith(`${source}_`),
      })),
    ensureCopyable: () => Promise.resolve(),
    counters: () => readSequences(inCopy),
    rewind: (_source, _name, counters) => rewindSequences(inCopy, counters),
    async copy(source, name) {
      await orm.close(true);
      if (!(await copyAsTemplate(run, source, name, PATIENCE.first))) await copyWhileInUse(orm, run, source, name);
      await copySettings(run, source, name);
      await writeMark(orm.em, COPY_MARK, { name, run });
      await run(`alter database ${quoted(name)} connection limit ${String((await describe(run, source)).limit)}`);
    },
    drop: name => drop(run, name),
    close,
  };
}

async function drop(run: Run, name: string): Promise<void> {
  await run(`drop database if exists ${quoted(name)} with (force)`);
}

async function describe(run: Run, name: string): Promise<Record<'owner' | 'locale' | 'limit', string>> {
  // The columns for the locale differ between versions.
  const [found] = await run(
    `select datdba::regrole::text as owner, datconnlimit::text as limit, concat(
      format('encoding %L lc_collate %L lc_ctype %L', pg_encoding_to_char(encoding), datcollate, datctype),
      case j->>'datlocprovider' when 'c' then ' locale_provider libc'
        when 'i' then format(' locale_provider icu icu_locale %L', coalesce(j->>'datlocale', j->>'daticulocale'))
        when 'b' then format(' locale_provider builtin builtin_locale %L', j->>'datlocale') end,
      ' icu_rules ' || quote_literal(j->>'daticurules')) as locale
    from pg_database d, to_jsonb(d) j where datname = ?`,
    [name],
  );
  return found as Record<'owner' | 'locale' | 'limit', string>;
}

async function create(run: Run, source: string, name: string, from: 'source' | 'nothing'): Promise<void> {
  const { owner, locale } = await describe(run, source);
  const template = from === 'source' ? quoted(source) : `template0 ${locale}`;
  await run(`create database ${quoted(name)} owner ${owner} connection limit ${UNFINISHED} template ${template}`);
}

function isLeftAlone(run: Run, name: string, patience: number): Promise<boolean> {
  // Autovacuum has no user, and gives way by itself.
  const sql = 'select 1 from pg_stat_activity where datname = ? and usesysid is not null';
  return becomesEmpty(() => run(sql, [name]), patience);
}

/** Says whether it could. Looking first saves the five seconds that PostgreSQL waits for others to leave. */
async function copyAsTemplate(run: Run, source: string, name: string, patience: number): Promise<boolean> {
  if (!(await isLeftAlone(run, source, patience))) return false;
  try {
    await create(run, source, name, 'source');
    return true;
  } catch (error) {
    if (codeOf(error) === OBJECT_IN_USE) return false;
    throw error;
  }
}

async function copyWhileInUse(orm: MikroORM, run: Run, source: string, name: string): Promise<void> {
  await create(run, source, name, 'nothing');
  const missing = await inSession(orm, source, from => inSession(orm, name, to => copyThroughCatalog(from, to)));
  if (missing.length === 0) return;
  await drop(run, name);
  // It may only have been another worker on its way to the lock.
  if (await copyAsTemplate(run, source, name, PATIENCE.last)) return;
  throw errors.invalidInput(
    `Someone else is connected to "${source}", and meanwhile these cannot be copied for a worker: ${missing.join(', ')}.`,
    'Close the other connection, such as psql or an IDE, and run the tests again.',
  );
}

/** What belongs to the database itself, which a template does not pass on. */
async function copySettings(run: Run, source: string, name: string): Promise<void> {
  const target = `database ${quoted(name)}`;
  const settings = await run(
    `select nullif(setrole, 0)::regrole::text as role, split_part(setting, '=', 1) as key,
      substr(setting, strpos(setting, '=') + 1) as value
    from pg_db_role_setting join pg_database d on d.oid = setdatabase, unnest(setconfig) setting where datname = ?`,
    [source],
  );
  for (const { role, key, value } of settings as { role: string | null; key: string; value: string }[]) {
    const set = `alter ${role ? `role ${role} in ` : ''}${target} set ${quoted(key)}`;
    if (LIST_SETTING.test(key)) await run(`select set_config(?, ?, true); ${set} from current`, [key, value]);
    else await run(`${set} to ?`, [value]);
  }
  const [privileges] = await run(
    `select ${grants('target', 'datacl', 'datdba')} as sql
    from pg_database, concat(?::text) target where datname = ? and datacl is not null`,
    [target, source],
  );
  if (privileges) await run(String(privileges.sql));
}
