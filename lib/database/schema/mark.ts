import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import type { Data } from '../../support/values.js';
import type { EntityManager } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import type { Query } from '../../sql/query.js';
import type { DialectName } from '../../sql/dialect-name.js';
import { dialectOf } from '../dialects/index.js';

/** What we note in a database that we made. It is kept where the application's schema diff does not look. */
export interface Mark {
  /** Only a `'database'` may be dropped. With `'schema'`, we found it empty and filled it. */
  readonly made: 'database' | 'schema';
  /** Of what the schema was built from. Empty until it is built. */
  readonly fingerprint: string;
  /** A digest of the catalog as we left it, which shows whether someone has changed it since. */
  readonly catalog?: string;
}

/** The fingerprint tells a copy from a database that we made for someone who configured that very name. */
export const COPY_MARK: Mark = { made: 'database', fingerprint: 'copy' };

export function isCopy(mark: Mark | undefined): boolean {
  return mark?.made === COPY_MARK.made && mark.fingerprint === COPY_MARK.fingerprint;
}

/** A SQLite copy has this ending until it is whole. */
export const DRAFT_ENDING = '.mikro-factory-draft';

/** A database other than the connected one. */
export interface Elsewhere {
  /** Its name on the server, or its path on SQLite. */
  readonly name?: string;
  /** Another connection to ask through than the EntityManager's. */
  readonly run?: Query;
}

interface Store {
  read(run: Query, name: string | undefined): Promise<Mark | undefined>;
  write(run: Query, name: string | undefined, mark: Mark): Promise<boolean>;
}

/** MySQL has no comments on databases, so there the mark is the comment of this empty table. */
export const MARK_TABLE = 'mikro_factory_mark';

const LINE = /\n?^mikro-factory made=(database|schema) fingerprint=(\S*) catalog=(\S*)(?: name=(\S+))?$/m;
/** How the name of a kept copy ends. It decides for marks of format 2, which do not record the name. */
const NAME_OF_KEPT_COPY = /_(w\d+|template)(_\d+)?(\.\w+)?$/;
const APPLICATION_IDS = { database: 0x6d664442, schema: 0x6d665343 };

/** Gives nothing for a database that is missing or not ours. */
export async function readMark(em: EntityManager, { name, run }: Elsewhere = {}): Promise<Mark | undefined> {
  return STORES[dialectOf(em).name]?.read(run ?? ((sql, params) => query(em, sql, params)), name);
}

/** Says whether the database took the mark. One that another role owns does not, nor does MongoDB. */
export async function writeMark(em: EntityManager, mark: Mark, { name, run }: Elsewhere = {}): Promise<boolean> {
  return (
    (await STORES[dialectOf(em).name]?.write(run ?? ((sql, params) => query(em, sql, params)), name, mark)) ?? false
  );
}

/** `database` is where the text was found. A copy that the user has renamed is theirs, and so has no mark. */
export function parseMark(text: unknown, database: unknown): Mark | undefined {
  const [, made, fingerprint = '', catalog, name] = (typeof text === 'string' && LINE.exec(text)) || [];
  if (!made) return undefined;
  const mark = { made: made as Mark['made'], fingerprint, ...(catalog && { catalog }) };
  if (!isCopy(mark)) return mark;
  const hasItsName = name ? name === digestOfName(database) : !catalog || NAME_OF_KEPT_COPY.test(String(database));
  return hasItsName ? mark : undefined;
}

/** The mark is a line of its own, after whatever else the comment says. */
function withMark(comment: unknown, mark: Mark, database: unknown): string {
  const others = typeof comment === 'string' ? comment.replace(LINE, '') : '';
  const line = `mikro-factory made=${mark.made} fingerprint=${mark.fingerprint} catalog=${mark.catalog ?? ''}`;
  return `${others}${others && '\n'}${line}${isCopy(mark) ? ` name=${digestOfName(database)}` : ''}`;
}

/** A SQLite copy stays ours when its whole folder is moved. */
function digestOfName(database: unknown): string {
  return createHash('sha256')
    .update(basename(String(database), DRAFT_ENDING))
    .digest('hex')
    .slice(0, 8);
}

async function describePostgres(run: Query, name: string | undefined): Promise<Data | undefined> {
  const sql = `select datname, quote_ident(datname) as quoted, shobj_description(oid, 'pg_database') as comment,
    pg_has_role(datdba, 'usage') as owned from pg_database where datname = coalesce(?, current_database())`;
  return (await run(sql, [name ?? null]))[0];
}

async function describeMysql(run: Query, name: string | undefined): Promise<Data | undefined> {
  const sql = `select s.*, concat('\`', replace(schema_name, '\`', '\`\`'), '\`') as quoted,
    (select table_comment from information_schema.tables where table_schema = coalesce(?, database()) and table_name = ?) as noted
    from information_schema.schemata s where schema_name = coalesce(?, database())`;
  return (await run(sql, [name ?? null, MARK_TABLE, name ?? null]))[0];
}

async function inFile<T>(run: Query, path: string | undefined, work: (alias: string) => Promise<T>): Promise<T> {
  if (path === undefined) return work('main');
  await run(`attach database ? as ${MARK_TABLE}`, [path]);
  return work(MARK_TABLE).finally(() => run(`detach database ${MARK_TABLE}`));
}

async function fileOf(run: Query, alias: string): Promise<unknown> {
  return (await run('select file from pragma_database_list where name = ?', [alias]))[0]?.file;
}

async function applicationId(run: Query, alias: string): Promise<number> {
  return Number((await run(`pragma ${alias}.application_id`))[0]?.application_id);
}

const STORES: Partial<Record<DialectName, Store>> = {
  postgresql: {
    async read(run, name) {
      const found = await describePostgres(run, name);
      return parseMark(found?.comment, found?.datname);
    },
    async write(run, name, mark) {
      const found = await describePostgres(run, name);
      if (!found?.owned) return false;
      await run(`comment on database ${String(found.quoted)} is ?`, [withMark(found.comment, mark, found.datname)]);
      return true;
    },
  },

  mysql: {
    async read(run, name) {
      const found = await describeMysql(run, name);
      return parseMark(found?.SCHEMA_COMMENT ?? found?.noted, found?.SCHEMA_NAME);
    },
    async write(run, name, mark) {
      const found = await describeMysql(run, name);
      if (!found) return false;
      const [database, text] = [String(found.quoted), withMark(found.SCHEMA_COMMENT, mark, found.SCHEMA_NAME)];
      if ('SCHEMA_COMMENT' in found) await run(`alter database ${database} comment ?`, [text]);
      else {
        await run(`create table if not exists ${database}.${MARK_TABLE} (id int primary key)`);
        await run(`alter table ${database}.${MARK_TABLE} comment ?`, [text]);
      }
      return true;
    },
  },

  // The header says who made the file. The rest is a row of `sqlite_sequence`, the one table that every tool passes over.
  sqlite: {
    async read(run, path) {
      if (path !== undefined && !existsSync(path)) return undefined;
      return inFile(run, path, async alias => {
        const id = await applicationId(run, alias);
        const made = (['database', 'schema'] as const).find(kind => APPLICATION_IDS[kind] === id);
        if (!made) return undefined;
        const hasRows = (await run(`select 1 from ${alias}.sqlite_master where name = 'sqlite_sequence'`)).length > 0;
        const rows = hasRows ? await run(`select name from ${alias}.sqlite_sequence`) : [];
        const text = rows.find(row => LINE.test(String(row.name)))?.name;
        const mark = text ? parseMark(text, await fileOf(run, alias)) : { fingerprint: '' };
        return mark && { ...mark, made };
      });
    },
    write: (run, path, mark) =>
      inFile(run, path, async alias => {
        if (![0, ...Object.values(APPLICATION_IDS)].includes(await applicationId(run, alias))) return false;
        await run(`pragma ${alias}.application_id = ${APPLICATION_IDS[mark.made]}`);
        // Only SQLite can create `sqlite_sequence`, and does so for the first table that needs it.
        await run(`create table if not exists ${alias}.${MARK_TABLE} (id integer primary key autoincrement)`);
        await run(`drop table ${alias}.${MARK_TABLE}`);
        await run(`delete from ${alias}.sqlite_sequence where name like 'mikro-factory made=%'`);
        const text = withMark('', mark, await fileOf(run, alias));
        await run(`insert into ${alias}.sqlite_sequence (name, seq) values (?, 0)`, [text]);
        return true;
      }),
  },
};
