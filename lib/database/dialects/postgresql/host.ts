import { errors } from '../../../errors.js';
import { notice } from '../../../support/notices.js';
import { codeOf, messageOf, type Data } from '../../../support/values.js';
import type { MikroORM } from '../../../orm/base/core.js';
import { query } from '../../../orm/base/connections.js';
import { becomesEmpty, serverLocks } from '../../workers/locks.js';
import { openManagement } from '../../location/management.js';
import { parseMark, readMark, writeMark } from '../../schema/mark.js';
import { withSideConnection } from '../../location/side-connection.js';
import { readSequences, rewindSequences } from '../../workers/counters.js';
import { COPY_MARK, isCopy, type Host } from '../../workers/host.js';
import { nameOnServer } from '../../workers/names.js';
import { copyThroughCatalog } from './catalog-copy/copy.js';
import { grants } from './catalog-copy/definitions.js';
import { postgresqlHistory } from './history.js';
import type { Query } from '../../../sql/query.js';

/** `create database` cannot set a comment, so until a copy has its mark, this connection limit says that it is ours. */
const UNFINISHED = 0x6d664442;
const OBJECT_IN_USE = '55006';
const NO_PRIVILEGE = '42501';
/** How many milliseconds others get to leave the source: at first, and when nothing but a template will do. */
const PATIENCE = { first: 300, last: 3000 };
/** The stored value of these settings is a list that is already quoted. */
const LIST_SETTING = /^(search_path|temp_tablespaces|\w+_preload_libraries)$/i;

const LISTING = `select datname as name, datconnlimit, pg_has_role(datdba, 'usage') as owned,
  shobj_description(oid, 'pg_database') as comment from pg_database`;

/** Autovacuum has no user, and gives way by itself. */
const VISITORS = 'pg_stat_activity where datname = ? and usesysid is not null';

const isOurCopy = ({ name, owned, datconnlimit, comment }: Data): boolean =>
  Boolean(owned) && (datconnlimit === UNFINISHED || isCopy(parseMark(comment, name)));
const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export async function postgresqlHost(orm: MikroORM): Promise<Host> {
  const { run, close } = await openManagement(orm);
  const inCopy: Query = (sql, params) => query(orm.em, sql, params);
  return {
    tryLock: serverLocks(orm, run),
    history: postgresqlHistory(run),
    endsConnections: true,
    nameFor: nameOnServer,
    async isAvailable(name) {
      const [found] = await run(`${LISTING} where datname = ?`, [name]);
      return !found || (isOurCopy(found) && (await isLeftAlone(run, name, PATIENCE.first)));
    },
    markOf: name => readMark(orm.em, { name, run }),
    listCopies: async source =>
      (await run(LISTING)).filter(isOurCopy).map(({ name, comment }) => ({
        name: String(name),
        mark: parseMark(comment, name),
        isNamedAfter: String(name).startsWith(`${source}_`),
      })),
    ensureCopyable: () => Promise.resolve(),
    counters: () => readSequences(inCopy),
    rewind: (_source, _name, counters) => rewindSequences(inCopy, counters),
    async copy(source, name) {
      await orm.close(true);
      const isWhole =
        (await copyAsTemplate(run, source, name, PATIENCE.first)) || (await copyWhileInUse(orm, run, source, name));
      await copySettings(run, source, name);
      await writeMark(orm.em, COPY_MARK, { name, run });
      await run(`alter database ${quoted(name)} connection limit ${String((await describe(run, source)).limit)}`);
      return isWhole;
    },
    drop: name => drop(run, name),
    close,
  };
}

async function drop(run: Query, name: string): Promise<void> {
  // `with (force)` fails for all but a superuser while autovacuum is at work. A plain drop stops autovacuum by itself.
  await run(`select pg_terminate_backend(pid) from ${VISITORS}`, [name]);
  await run(`drop database if exists ${quoted(name)}`);
}

async function describe(run: Query, name: string): Promise<Record<'owner' | 'locale' | 'limit', string>> {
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

async function create(run: Query, source: string, name: string, from: 'source' | 'nothing'): Promise<void> {
  const { owner, locale } = await describe(run, source);
  const template = from === 'source' ? quoted(source) : `template0 ${locale}`;
  const sql = `create database ${quoted(name)} owner ${owner} connection limit ${UNFINISHED} template ${template}`;
  await run(sql).catch((error: unknown) => {
    if (codeOf(error) !== NO_PRIVILEGE) throw error;
    throw errors.invalidInput(
      `"${source}" cannot be copied for a worker: ${messageOf(error).split(' - ').at(-1)}.`,
      `The user needs the \`createdb\` privilege, and must be the owner ${owner} or a member of that role. Or set \`databasePerWorker: false\` and use one worker.`,
      error,
    );
  });
}

function isLeftAlone(run: Query, name: string, patience: number): Promise<boolean> {
  return becomesEmpty(() => run(`select 1 from ${VISITORS}`, [name]), patience);
}

/** Says whether it could. Looking first saves the five seconds that PostgreSQL waits for others to leave. */
async function copyAsTemplate(run: Query, source: string, name: string, patience: number): Promise<boolean> {
  if (!(await isLeftAlone(run, source, patience))) return false;
  try {
    await create(run, source, name, 'source');
    return true;
  } catch (error) {
    if (codeOf(error) === OBJECT_IN_USE) return false;
    throw error;
  }
}

/** Says whether the copy is whole. It may lack an extension that nothing in the database depends on. */
async function copyWhileInUse(orm: MikroORM, run: Query, source: string, name: string): Promise<boolean> {
  await create(run, source, name, 'nothing');
  const { extensions, others } = await withSideConnection(orm, source, from =>
    withSideConnection(orm, name, to => copyThroughCatalog(from, to)),
  );
  if (extensions.length + others.length === 0) return true;
  // It may only have been another worker on its way to the lock.
  const hasLeft = await isLeftAlone(run, source, others.length > 0 ? PATIENCE.last : PATIENCE.first);
  const refused = extensions.map(extension => `${extension} (only an administrator may create it)`);
  const problem = `Someone else is connected to "${source}", and meanwhile these cannot be copied for a worker: ${[...refused, ...others].join(', ')}.`;
  const fix = 'Close the other connection, such as psql or an IDE, and run the tests again.';
  if (others.length === 0 && !hasLeft) {
    notice(`${problem} No table depends on them, so the tests run without. ${fix}`);
    return false;
  }
  await drop(run, name);
  if (hasLeft && (await copyAsTemplate(run, source, name, PATIENCE.last))) return true;
  throw errors.invalidInput(problem, fix);
}

/** What belongs to the database itself, which a template does not pass on. */
async function copySettings(run: Query, source: string, name: string): Promise<void> {
  const target = `database ${quoted(name)}`;
  const settings = await run(
    `select nullif(setrole, 0)::regrole::text as role, split_part(setting, '=', 1) as key,
      substr(setting, strpos(setting, '=') + 1) as value
    from pg_db_role_setting join pg_database d on d.oid = setdatabase, unnest(setconfig) setting where datname = ?`,
    [source],
  );
  for (const { role, key, value } of settings as { role: string | null; key: string; value: string }[]) {
    const set = `alter ${role ? `role ${role} in ` : ''}${target} set ${quoted(key)}`;
    const setting = LIST_SETTING.test(key)
      ? run(`select set_config(?, ?, true); ${set} from current`, [key, value])
      : run(`${set} to ?`, [value]);
    await setting.catch((error: unknown) => {
      if (codeOf(error) !== NO_PRIVILEGE) throw error;
      notice(
        role
          ? `The copies of "${source}" lack the setting ${key} of the role ${role}, which this user may not change.`
          : `The copies of "${source}" lack its setting ${key}, which this user may not set. If the tests need it, ` +
              `have an administrator run \`grant set on parameter ${key} to <user>\`, then run \`mikro-factory clean\`.`,
      );
    });
  }
  const [privileges] = await run(
    `select ${grants('target', 'datacl', 'datdba')} as sql
    from pg_database, concat(?::text) target where datname = ? and datacl is not null`,
    [target, source],
  );
  if (privileges) await run(String(privileges.sql));
}
