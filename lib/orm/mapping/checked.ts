import type { Computed } from '../../engine/model/computed.js';
import { checkedFiller, checkedStubFiller, restingValue } from '../../values/checks/filler.js';
import { checksOf } from '../../values/checks/table-checks.js';
import { uniqueGroupsOf } from '../../values/autofill/constraints.js';
import type { EntityManager, EntityMetadata, EntityProperty } from '../base/core.js';

interface MappedTable {
  readonly meta: EntityMetadata;
  readonly em: EntityManager;
}

interface Fillers {
  readonly filler: unknown;
  readonly stubFiller: Computed | undefined;
}

const NOW = /^\(?(now|current_timestamp|current_date|localtimestamp)\b/i;

/** The reason why no value is known to satisfy a column's check constraint, if there is one. */
export function checkObstacle({ meta, em }: MappedTable, prop: EntityProperty): string | undefined {
  const sql = checksOf(meta, em).unsolvedOn(prop);
  return sql === undefined ? undefined : `has the check constraint \`${sql}\``;
}

/** The value generators for a column with a check constraint that the solver understands. */
export function checkedFillers(
  { meta, em }: MappedTable,
  prop: EntityProperty,
  required: boolean,
  usual: () => Computed,
  forStubs: Computed | undefined,
): Fillers | undefined {
  const cluster = checksOf(meta, em).clusterOf(prop);
  const variable = cluster?.variables.find(each => each.prop.name === prop.name);
  if (!cluster || !variable || variable.kind === 'opaque' || prop.version) return undefined;
  const foreseen = (): unknown => {
    // An `onCreate` callback that takes the entity as its argument cannot run before the entity exists.
    if (prop.onCreate) return prop.onCreate.length === 0 ? prop.onCreate({}, em) : undefined;
    return NOW.test(prop.defaultRaw ?? '') ? new Date() : undefined;
  };
  const column = { usual: usual(), required, resting: restingValue(variable), foreseen };
  const isUniqueAlone = uniqueGroupsOf(meta).some(group => group.length === 1 && group[0]?.name === prop.name);
  const filler = checkedFiller(cluster, variable.key, column, isUniqueAlone);
  return { filler, stubFiller: forStubs && !required ? checkedStubFiller(filler, forStubs) : undefined };
}
