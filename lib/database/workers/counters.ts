/** A rollback does not take back generated keys. These give a copy the counters that it had when it was made. */
import { runAsUnion } from '../catalog/rows.js';
import { identifier } from '../../sql/quoting.js';
import type { Query } from '../../sql/query.js';

const SEQUENCES = `pg_sequence join pg_class c on c.oid = seqrelid and relpersistence <> 't'`;

/** Lists the sequences that are not at their start, as `id:value:called`. */
export async function readSequences(run: Query): Promise<string> {
  const all =
    await run(`select seqrelid as id, seqrelid::regclass::text as name, seqstart::text as start from ${SEQUENCES}
    where has_sequence_privilege(seqrelid, 'select') and has_schema_privilege(relnamespace, 'usage')`);
  const selects = (all as Record<'id' | 'name' | 'start', string>[]).map(
    ({ id, name, start }) =>
      `select concat_ws(':', ${id}, last_value, is_called) as entry from ${name} where is_called or last_value <> ${start}`,
  );
  return (await runAsUnion(run, selects)).map(row => String(row.entry)).join();
}

/** The rollback leaves the sequences set, and keeps a commit out of the server's history. */
export async function rewindSequences(run: Query, sequences: string): Promise<void> {
  await run(
    `begin; select count(setval(seqrelid, coalesce(split_part(entry, ':', 2)::int8, seqstart), coalesce(split_part(entry, ':', 3)::bool, false)))
    from ${SEQUENCES} left join unnest(string_to_array(?, ',')) entry on split_part(entry, ':', 1) = seqrelid::text
    where has_sequence_privilege(seqrelid, 'update') and has_sequence_privilege(seqrelid, 'select')
      and has_schema_privilege(relnamespace, 'usage'); rollback`,
    [sequences],
  );
}

/** The comment of a MySQL database is too short to list them, so they are read from what the copy was made of. */
export async function rewindAutoIncrements(run: Query, source: string, copy: string): Promise<void> {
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
