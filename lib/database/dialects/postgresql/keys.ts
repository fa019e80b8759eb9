import { FORWARD_ONLY } from '../../../orm/base/connections.js';
import { literal } from '../../../sql/quoting.js';
import { runAsUnion } from '../../catalog/rows.js';
import type { KeysDialect, Positions } from '../../keys/dialect.js';
import type { SequenceStatements } from '../dialect.js';

/** The sequences that this role may read and set, without those of extensions. */
const SEQUENCES = `select seqrelid as id, format('%s.%I', relnamespace::regnamespace, relname) as name,
    seqstart as start, seqmax, seqincrement
  from pg_catalog.pg_sequence join pg_catalog.pg_class c on c.oid = seqrelid
  where relpersistence <> 't' and has_schema_privilege(relnamespace, 'usage')
    and has_sequence_privilege(seqrelid, 'select') and has_sequence_privilege(seqrelid, 'update')
    and not exists (select 1 from pg_catalog.pg_depend where classid = c.tableoid and objid = c.oid and deptype = 'e')`;

/**
 * A query for the highest key that the sequence `s` has given, or null if its columns do not show that. As when
 * sequences follow explicit keys, a key in the upper half of the range does not count.
 */
const HIGHEST_KEY = `select case when s.seqincrement > 0 and bool_and(is_plain and atttypid = any ('{int2, int4, int8}'::regtype[])
      and has_column_privilege(attrelid, attnum, 'select') and not row_security_active(attrelid))
    then 'select greatest(' || string_agg(format('(select max(%1$I) from %2$s where %1$I between %3$s and %4$s)',
      attname, attrelid::regclass, s.start, s.start / 2 + s.seqmax / 2), ', ') || ')' end
  from (
    select refobjid, refobjsubid, true from pg_catalog.pg_depend
      where classid = 'pg_class'::regclass and objid = s.id and deptype in ('a', 'i')
    union select adrelid, adnum, pg_get_expr(adbin, adrelid) like 'nextval(%)'
      from pg_catalog.pg_depend join pg_catalog.pg_attrdef d on classid = d.tableoid and objid = d.oid
      where refclassid = 'pg_class'::regclass and refobjid = s.id
  ) uses (relation, field, is_plain) join pg_catalog.pg_attribute on attrelid = relation and attnum = field`;

const rewinding = (held: Positions | undefined): string => `do $mikro_factory$
  declare s record; probe text; highest int8; held jsonb := ${held ? literal('postgresql', JSON.stringify(held)) : 'null'};
  begin
    for s in ${SEQUENCES} loop
      probe := (${HIGHEST_KEY});
      if probe is not null then
        execute probe into highest;
        perform setval(s.id, coalesce(highest, s.start), highest is not null);
      elsif held is not null then
        perform setval(s.id, coalesce(split_part(held ->> s.name, ' ', 1)::int8, s.start),
          coalesce(split_part(held ->> s.name, ' ', 2)::bool, false));
      end if;
    end loop;
  end $mikro_factory$`;

export const keys: KeysDialect = {
  commits: false,
  hasSequences: true,
  async read(query) {
    const selects = (await query(SEQUENCES)).map(
      ({ name }) =>
        `select ${literal('postgresql', String(name))} as name, concat(last_value, ' ', is_called) as at from ${String(name)}`,
    );
    return Object.fromEntries((await runAsUnion(query, selects)).map(({ name, at }) => [String(name), String(at)]));
  },
  rewind: async (query, held) => void (await query(rewinding(held))),
};

/** Drawing cannot undo what another session drew meanwhile, and needs no right that an insert does not. */
const MOST_DRAWS = 100_000;

/**
 * A key in the upper half of the range is left alone: no test counts that far, and to follow it would use the sequence up.
 * `offset 0` keeps the planner from repeating the `nextval`.
 */
const MOVE_PAST = `${FORWARD_ONLY} select case
    when drawn >= wanted then 0
    when (wanted - drawn) / step <= ${MOST_DRAWS}
      then (select count(nextval(id) + n) from generate_series(1, (wanted - drawn) / step) as n)
    when has_sequence_privilege(id, 'update') then setval(id, greatest(wanted, nextval(id)))
  end
  from (
    select seqrelid as id, seqincrement as step, wanted, nextval(seqrelid) as drawn
    from pg_catalog.pg_sequence, cast(? as numeric) as given, cast(least(given, seqmax) as int8) as wanted
    where seqrelid = pg_get_serial_sequence(?, ?)::regclass and seqincrement > 0 and wanted <= seqmax / 2
      and case when has_sequence_privilege(seqrelid, 'usage')
        then wanted > coalesce(pg_sequence_last_value(seqrelid), seqmin - 1) end
    offset 0
  ) as behind`;

export const sequences: SequenceStatements = { next: 'nextval(pg_get_serial_sequence(?, ?))', movePast: MOVE_PAST };
