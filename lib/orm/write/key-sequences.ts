import { isConstant, remember, type Data } from '../../support/values.js';
import { kindOf, type EntityManager, type EntityMetadata, type EntityProperty } from '../base/core.js';
import { dialectOf, FORWARD_ONLY, query, quotedTable } from '../base/dialect.js';
import { isEntity, isSaved } from '../base/entity-state.js';
import type { EntityModel } from '../mapping/entity-model.js';
import { publicName } from '../mapping/properties.js';
import type { SaveItem } from './save-set.js';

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

const counted = new WeakMap<EntityMetadata, readonly EntityProperty[]>();

/** Moves PostgreSQL's sequences past the keys that new objects bring with them, as other databases do by themselves. */
export async function passExplicitKeys(
  em: EntityManager,
  transaction: unknown,
  items: readonly SaveItem[],
): Promise<void> {
  if (dialectOf(em) !== 'postgresql') return;
  for (const [meta, columns] of highestKeys(items))
    for (const [column, key] of columns)
      await query(em, MOVE_PAST, [String(key), quotedTable(em, meta), column], transaction);
}

function highestKeys(items: readonly SaveItem[]): Map<EntityMetadata, Map<string, bigint>> {
  const highest = new Map<EntityMetadata, Map<string, bigint>>();
  for (const { model, object } of items) {
    const { root } = (model as EntityModel).meta;
    for (const prop of remember(counted, root, () => root.props.filter(isCounted))) {
      const key = (object as Data)[publicName(prop)];
      if (!isConstant(key) || !/^\d+$/.test(String(key)) || (isEntity(object) && isSaved(object))) continue;
      const columns = remember(highest, root, () => new Map<string, bigint>());
      const [column = prop.name] = prop.fieldNames;
      if (BigInt(String(key)) > (columns.get(column) ?? -1n)) columns.set(column, BigInt(String(key)));
    }
  }
  return highest;
}

function isCounted(prop: EntityProperty): boolean {
  const isIdentity = typeof prop.generated === 'string' && /identity/i.test(prop.generated);
  return kindOf(prop) === 'scalar' && (Boolean(prop.autoincrement) || isIdentity);
}
