import { errors } from '../../../errors.js';
import { notice } from '../../../support/notices.js';
import { codeOf, messageOf } from '../../../support/values.js';
import type { MikroORM } from '../../../orm/base/core.js';
import { identifier } from '../../../sql/quoting.js';
import { withSideConnection } from '../../location/side-connection.js';
import { waitFor } from '../../workers/locks.js';
import { copyThroughCatalog } from './catalog-copy/copy.js';
import { grants } from './catalog-copy/definitions.js';
import type { Query } from '../../../sql/query.js';

/** `create database` cannot set a comment, so until a copy has its mark, this connection limit says that it is ours. */
export const UNFINISHED = 0x6d664442;
const OBJECT_IN_USE = '55006';
const NO_PRIVILEGE = '42501';
/** Milliseconds to wait for others to disconnect from the source: at first, and after copying its catalog failed. */
const TIMEOUTS = { first: 300, last: 3000 };
/** The stored value of these settings is a list that is already quoted. */
const LIST_SETTING = /^(search_path|temp_tablespaces|\w+_preload_libraries)$/i;

/** The connections to a database. Autovacuum, which has no user, is left out, since PostgreSQL stops it when needed. */
export const CONNECTIONS = 'pg_stat_activity where datname = ? and usesysid is not null';

/** Copies `source`, and calls `mark` once the copy is ready. Returns whether the copy is complete. */
export async function copyDatabase(
  orm: MikroORM,
  run: Query,
  source: string,
  name: string,
  mark: () => Promise<unknown>,
): Promise<boolean> {
  const isComplete =
    (await copyAsTemplate(run, source, name, TIMEOUTS.first)) || (await copyWhileInUse(orm, run, source, name));
  await copySettings(run, source, name);
  await mark();
  await run(`alter database ${identifier('postgresql', name)} connection limit ${(await describe(run, source)).limit}`);
  return isComplete;
}

export async function drop(run: Query, name: string): Promise<void> {
  // `with (force)` fails for all but a superuser while autovacuum is at work. A plain drop stops autovacuum by itself.
  await run(`select pg_terminate_backend(pid) from ${CONNECTIONS}`, [name]);
  await run(`drop database if exists ${identifier('postgresql', name)}`);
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
  const template = from === 'source' ? identifier('postgresql', source) : `template0 ${locale}`;
  const sql = `create database ${identifier('postgresql', name)} owner ${owner} connection limit ${UNFINISHED} template ${template}`;
  await run(sql).catch((error: unknown) => {
    if (codeOf(error) !== NO_PRIVILEGE) throw error;
    throw errors.invalidInput(
      `"${source}" cannot be copied for a worker: ${messageOf(error).split(' - ').at(-1)}.`,
      `The user needs the \`createdb\` privilege, and must be the owner ${owner} or a member of that role. Or set \`databasePerWorker: false\` and use one worker.`,
      error,
    );
  });
}

export function becomesUnused(run: Query, name: string, timeout = TIMEOUTS.first): Promise<boolean> {
  return waitFor(async () => (await run(`select 1 from ${CONNECTIONS}`, [name])).length === 0, timeout);
}

/** Returns false if `source` is in use. Checking that first saves the five seconds that PostgreSQL would wait. */
async function copyAsTemplate(run: Query, source: string, name: string, timeout: number): Promise<boolean> {
  if (!(await becomesUnused(run, source, timeout))) return false;
  try {
    await create(run, source, name, 'source');
    return true;
  } catch (error) {
    if (codeOf(error) === OBJECT_IN_USE) return false;
    throw error;
  }
}

/** Returns whether the copy is complete. It may lack an extension that nothing in the database depends on. */
async function copyWhileInUse(orm: MikroORM, run: Query, source: string, name: string): Promise<boolean> {
  await create(run, source, name, 'nothing');
  const { extensions, others } = await withSideConnection(orm, source, from =>
    withSideConnection(orm, name, to => copyThroughCatalog(from, to)),
  );
  if (extensions.length + others.length === 0) return true;
  // The other connection may have been a worker that has disconnected by now, to wait for the lock.
  const hasLeft = await becomesUnused(run, source, others.length > 0 ? TIMEOUTS.last : TIMEOUTS.first);
  const refused = extensions.map(extension => `${extension} (only an administrator may create it)`);
  const problem = `Someone else is connected to "${source}", and meanwhile these cannot be copied for a worker: ${[...refused, ...others].join(', ')}.`;
  const fix = 'Close the other connection, such as psql or an IDE, and run the tests again.';
  if (others.length === 0 && !hasLeft) {
    notice(`${problem} No table depends on them, so the tests run without. ${fix}`);
    return false;
  }
  await drop(run, name);
  if (hasLeft && (await copyAsTemplate(run, source, name, TIMEOUTS.last))) return true;
  throw errors.invalidInput(problem, fix);
}

/** Copies the settings and privileges of the database itself, which `create database ... template` leaves out. */
async function copySettings(run: Query, source: string, name: string): Promise<void> {
  const target = `database ${identifier('postgresql', name)}`;
  const settings = await run(
    `select nullif(setrole, 0)::regrole::text as role, split_part(setting, '=', 1) as key,
      substr(setting, strpos(setting, '=') + 1) as value
    from pg_db_role_setting join pg_database d on d.oid = setdatabase, unnest(setconfig) setting where datname = ?`,
    [source],
  );
  for (const { role, key, value } of settings as { role: string | null; key: string; value: string }[]) {
    const set = `alter ${role ? `role ${role} in ` : ''}${target} set ${identifier('postgresql', key)}`;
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
