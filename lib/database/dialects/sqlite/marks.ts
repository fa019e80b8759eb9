import type { Query } from '../../../sql/query.js';
import { MARK_LINE, MARK_TABLE, parseMark, withMark } from '../../schema/mark-text.js';
import type { MarkStore } from '../../workers/dialect.js';
import { mainFile } from './location.js';

const APPLICATION_IDS = { database: 0x6d664442, schema: 0x6d665343 };

const applicationId = async (run: Query) => Number((await run('pragma main.application_id'))[0]?.application_id);

/** The file's `application_id` says who made it. The rest is a row of `sqlite_sequence`, which schema diffs ignore. */
export const marks: MarkStore = {
  async read(run) {
    const id = await applicationId(run);
    const made = (['database', 'schema'] as const).find(kind => APPLICATION_IDS[kind] === id);
    if (!made) return undefined;
    const hasRows = (await run("select 1 from main.sqlite_master where name = 'sqlite_sequence'")).length > 0;
    const rows = hasRows ? await run('select name from main.sqlite_sequence') : [];
    const text = rows.find(row => MARK_LINE.test(String(row.name)))?.name;
    const mark = text ? parseMark(text, await mainFile(run)) : { fingerprint: '' };
    return mark && { ...mark, made };
  },
  async write(run, mark) {
    if (![0, ...Object.values(APPLICATION_IDS)].includes(await applicationId(run))) return false;
    await run(`pragma main.application_id = ${APPLICATION_IDS[mark.made]}`);
    // Only SQLite can create `sqlite_sequence`, and does so for the first table that needs it.
    await run(`create table if not exists main.${MARK_TABLE} (id integer primary key autoincrement)`);
    await run(`drop table main.${MARK_TABLE}`);
    await run("delete from main.sqlite_sequence where name like 'mikro-factory made=%'");
    await run('insert into main.sqlite_sequence (name, seq) values (?, 0)', [withMark('', mark, await mainFile(run))]);
    return true;
  },
};
