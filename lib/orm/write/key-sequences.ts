import { isConstant, remember, type Data } from '../../support/values.js';
import { kindOf, type EntityManager, type EntityMetadata, type EntityProperty } from '../base/core.js';
import { query, quotedTable } from '../base/connections.js';
import { isEntity, isSaved } from '../base/entity-state.js';
import type { EntityModel } from '../mapping/entity-model.js';
import { publicName } from '../mapping/properties.js';
import type { SaveItem } from './save-set.js';
import { dialectOf } from '../../database/dialects/index.js';

const counted = new WeakMap<EntityMetadata, readonly EntityProperty[]>();

/** Moves sequences past the explicit keys of new objects. An auto-increment counter does that by itself. */
export async function passExplicitKeys(
  em: EntityManager,
  transaction: unknown,
  items: readonly SaveItem[],
): Promise<void> {
  const { sequences } = dialectOf(em).features;
  if (!sequences) return;
  for (const [meta, columns] of highestKeys(items))
    for (const [column, key] of columns)
      await query(em, sequences.movePast, [String(key), quotedTable(em, meta), column], transaction);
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
