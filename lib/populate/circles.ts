import type { EntityModel } from '../orm/mapping/entity-model.js';
import { printKey, type Key } from './keys.js';
import { scanRows, setParent } from './queries.js';
import type { Layout, ParentLink } from './layout.js';
import { OPTIONAL_SHARE } from './parents.js';
import type { Known } from './stock.js';
import type { Writer } from './writer.js';

/** Sets the optional relations whose targets had to be written after the rows that have them. */
export async function closeCircles(writer: Writer): Promise<void> {
  const { director, stock, dice } = writer;
  for (const [link, { model, layout }] of director.postponed) {
    // A relation that is polymorphic, or holds another property than the key, cannot be set by key.
    if (link.columns.length === 0) continue;
    const parentOf = (await ownChildren(writer, model, link)) ?? anyParent(layout, link);
    for (const row of stock.madeOf([model], layout.factory)) {
      const parent = dice.fraction() < OPTIONAL_SHARE ? parentOf(row) : undefined;
      if (parent !== undefined) await setParent(stock.em(model), model, row.key, link.property, parent);
    }
  }
}

/** Where the target points back, a row takes one of its own children, as a customer's main address is one of theirs. */
async function ownChildren(
  { stock }: Writer,
  model: EntityModel,
  { pool }: ParentLink,
): Promise<((row: Known) => Key) | undefined> {
  const [target] = pool.models as readonly EntityModel[];
  const back = [...(target?.properties.values() ?? [])]
    .filter(({ relation }) => relation?.owning && !relation.toMany && relation.targets.some(each => model.is(each)))
    .sort((a, b) => Number(a.nullable) - Number(b.nullable))[0];
  if (!target || !back) return undefined;
  const children = new Map<string, Key>();
  await scanRows(stock.em(target), target, [back], ({ key, parents }) => children.set(printKey(parents[0]), key));
  return row => children.get(printKey(row.key));
}

function anyParent({ links, chooser }: Layout, link: ParentLink): (row: Known) => Key {
  const position = links.indexOf(link);
  return () => {
    const keys: Key[] = links.map(() => undefined);
    // The other columns of a composite key may be the row's own, which must not change.
    if (link.columns.length > 1 || !chooser.choose([position], keys, [])) return undefined;
    chooser.take(keys);
    return keys[position];
  };
}
