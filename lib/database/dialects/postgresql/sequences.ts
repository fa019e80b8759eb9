import { FORWARD_ONLY } from '../../../orm/base/connections.js';
import type { SequenceStatements } from '../dialect.js';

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
