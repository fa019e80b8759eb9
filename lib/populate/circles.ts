import type { EntityModel } from '../orm/mapping/entity-model.js';
import { printKey, type Key, conditionFor } from './keys.js';
import { scanRows } from './queries.js';
import { columnsOf } from './held.js';
import type { Layout, ParentRelation } from './layout.js';
import { OPTIONAL_SHARE } from './parents.js';
import type { KnownRow } from './stock.js';
import type { Writer } from './writer.js';
import { nameOf } from '../orm/base/core.js';
import { saveFailure } from '../orm/base/failures.js';
import { apart } from '../orm/read/stored.js';

const NO_FILTERS = { filters: false };

/** Sets the optional relations whose targets had to be written after the rows that have them. */
export async function closeCircles(writer: Writer): Promise<void> {
  const { director, stock, dice } = writer;
  for (const [link, { model, layout }] of director.postponed) {
    // A relation that is polymorphic, or holds other columns than the key, cannot be set by key.
    if (link.columns.length === 0 || columnsOf(link.property).copied) continue;
    const parentOf = (await ownChildren(writer, model, link)) ?? anyParent(layout, link);
    for (const row of stock.madeOf([model], layout.factory)) {
      const parent = dice.fraction() < OPTIONAL_SHARE ? parentOf(row) : undefined;
      if (parent === undefined) continue;
      const change = { [link.property.prop.name]: parent };
      await apart(stock.em(model))
        .nativeUpdate(nameOf(model.meta), conditionFor(model, row.key), change, NO_FILTERS)
        .catch((error: unknown) => {
          throw saveFailure(error, writer.scope.isAtomic, { path: `${model.name} > ${link.slot.key}` });
        });
    }
  }
}

/** If the target refers back to the row, picks one of the row's own children: a customer's own address. */
async function ownChildren(
  { stock }: Writer,
  model: EntityModel,
  { pool }: ParentRelation,
): Promise<((row: KnownRow) => Key) | undefined> {
  const [target] = pool.models as readonly EntityModel[];
  const back = [...(target?.properties.values() ?? [])]
    .filter(({ relation }) => relation?.owning && !relation.toMany && relation.targets.some(each => model.is(each)))
    .sort((a, b) => Number(a.nullable) - Number(b.nullable))[0];
  if (!target || !back) return undefined;
  const children = new Map<string, Key>();
  await scanRows(stock.em(target), target, [back], ({ key }, [parent]) => children.set(printKey(parent), key));
  return row => children.get(printKey(row.key));
}

function anyParent({ links, chooser }: Layout, link: ParentRelation): (row: KnownRow) => Key {
  const position = links.indexOf(link);
  return () => {
    const keys: Key[] = links.map(() => undefined);
    // A composite foreign key may share columns with the row's primary key, which must not change.
    if (link.columns.length > 1 || !chooser.choose([position], keys, [])) return undefined;
    chooser.take(keys);
    return keys[position];
  };
}
