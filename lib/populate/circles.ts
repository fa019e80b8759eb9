import type { Draft } from '../engine/graph/draft.js';
import { asKeyOf } from '../engine/values/plain-keys.js';
import { errors } from '../errors.js';
import { nameOf } from '../orm/base/core.js';
import { saveFailure } from '../orm/base/failures.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { apart } from '../orm/read/stored.js';
import { isGuessed, isRequired } from './order.js';
import { conditionFor, printKey, type Key } from './keys.js';
import type { Layout, ParentRelation } from './layout.js';
import { OPTIONAL_SHARE } from './parents.js';
import { scanRows } from './queries.js';
import type { Writer } from './writer.js';
import { parentModelsOf } from './plain-keys.js';
import type { Stock, Pool } from './stock.js';

/** The rows that wait for a parent in one relation, since its table is filled later. */
export interface Postponed {
  readonly model: EntityModel;
  readonly layout: Layout;
  /** The rows of the current chunk, which have no keys yet. */
  readonly drafts: Draft[];
  readonly keys: Key[];
}

/** Sets the optional relations and plain references whose targets had to be written after the rows that have them. */
export async function closeCircles({ director, stock, scope }: Writer): Promise<void> {
  for (const [link, postponed] of director.postponed) {
    // A relation that is polymorphic, or holds other columns than the key, cannot be set by key.
    if (link.columns.length === 0 || link.copied) continue;
    const { model } = postponed;
    for (const [key, parent] of await drawLateParents(stock, link, postponed)) {
      const change = { [link.property.prop.name]: link.slot.reference ? asKeyOf(link.slot, parent) : parent };
      const where = conditionFor(model, key);
      try {
        await apart(stock.em(model)).nativeUpdate(nameOf(model.meta), where, change, { filters: false });
      } catch (error) {
        throw saveFailure(error, scope.isAtomic, { path: `${model.name} > ${link.slot.key}` });
      }
    }
  }
}

/** Pairs the keys of waiting rows with those of their parents. Rows that get one of their own children go first. */
async function drawLateParents(stock: Stock, link: ParentRelation, postponed: Postponed): Promise<Map<Key, Key>> {
  const { model, layout, keys: waiting } = postponed;
  const { links, chooser, lenientChooser } = layout;
  const position = links.indexOf(link);
  const required = isRequired(link.slot);
  const stored = new Map<string, readonly Key[]>();
  const properties = links.map(({ property }) => property);
  await scanRows(stock.em(model), model, properties, ({ key }, parents) => stored.set(printKey(key), parents));
  const parentsOf = (row: Key, parent?: Key): Key[] =>
    links.map((_, i) => (i === position ? parent : stored.get(printKey(row))?.[i]));

  const drawn = new Map<Key, Key>();
  const settle = (row: Key, keys: readonly Key[]): void => {
    chooser.take(parentsOf(row), -1);
    chooser.take(keys);
    drawn.set(row, keys[position]);
  };
  const rows = waiting.filter(() => required || stock.dice.fraction() < OPTIONAL_SHARE);
  const children = await ownChildren(stock, model, link.pool);
  for (const row of children ? rows : []) {
    const keys = parentsOf(row, children?.get(printKey(row)));
    if (keys[position] !== undefined && chooser.hasRoom(position, keys)) settle(row, keys);
  }
  // A composite foreign key may share columns with the row's primary key, which must not change.
  if (!required && (children || link.columns.length > 1)) return drawn;
  for (const row of rows.filter(each => !drawn.has(each))) {
    const keys = parentsOf(row);
    if (chooser.choose([position], keys, []) || (required && lenientChooser?.choose([position], keys, [])))
      settle(row, keys);
    else if (required) {
      if (isGuessed(link.slot)) stock.asked.push({ slot: link.slot });
      throw noParentLeft(model, link);
    }
  }
  return drawn;
}

/** If the target refers back, one child of each row by the row's key, such as a customer's own address. */
async function ownChildren(stock: Stock, model: EntityModel, pool: Pool): Promise<Map<string, Key> | undefined> {
  const [target] = pool.models as readonly EntityModel[];
  if (!target) return undefined;
  const ways = [...target.properties.values()].filter(each => parentModelsOf(target, each).some(to => model.is(to)));
  const back = ways.find(({ nullable }) => !nullable) ?? ways[0];
  if (!back) return undefined;
  const children = new Map<string, Key>();
  await scanRows(stock.em(target), target, [back], ({ key }, [parent]) => children.set(printKey(parent), key));
  return children;
}

function noParentLeft({ name }: EntityModel, { slot, pool }: ParentRelation): Error {
  const parent = pool.models[0]?.name;
  return errors.uniqueExhausted(
    `${name}.${slot.key} needs the key of a ${parent}, and none is left that fits its constraints.`,
    `Raise the count of ${parent}, or lower that of ${name}.`,
  );
}
