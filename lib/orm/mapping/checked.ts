import { uniqueGroupsOf } from '../../values/autofill/constraints.js';
import type { EntityProperty } from '../base/core.js';
import type { EntityModel } from './entity-model.js';
import type { Computed } from '../../engine/model/computed.js';
import { checkedFiller, checkedStubFiller, restingValue } from '../../values/checks/filler.js';
import { checksOf } from '../../values/checks/table-checks.js';
import type { Property } from '../../engine/model/model.js';

const NOW = /^\(?(now|current_timestamp|current_date|localtimestamp)\b/i;

/** The reason why no value is known to satisfy a column's check constraint, if there is one. */
export function checkObstacle({ meta, em }: EntityModel, prop: EntityProperty): string | undefined {
  const sql = checksOf(meta, em).unsolvedOn(prop);
  return sql === undefined ? undefined : `has the check constraint \`${sql}\``;
}

/** The value generators for a column with a check constraint that the solver understands. */
export function checkedFillers(
  { meta, em }: EntityModel,
  prop: EntityProperty,
  required: boolean,
  usual: () => Computed,
  forStubs: Computed | undefined,
): Pick<Property, 'filler' | 'stubFiller'> | undefined {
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
