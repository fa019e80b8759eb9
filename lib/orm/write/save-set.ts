import type { Link, Model } from '../../engine/model/model.js';
import type { Draft } from '../../engine/graph/draft.js';

export interface SaveItem {
  /** An entity, a row, or a plain object with a `persist` of its own. */
  readonly object: object;
  readonly model: Model;
  /** Absent if the object is not new from a factory. */
  readonly draft?: Draft;
}

/** Objects that are saved together, with the relations that saving must still complete. */
export interface SaveSet<Item extends SaveItem = SaveItem> {
  /** In the order in which they were made. */
  readonly items: readonly Item[];
  /** Relations that can be finished only while saving. */
  readonly links: readonly Link[];
  /** Cycles of required relations. */
  readonly circles: readonly (readonly Link[])[];
}

export function withoutRelations<Item extends SaveItem>(items: readonly Item[]): SaveSet<Item> {
  return { items, links: [], circles: [] };
}

export function objectsOf(items: readonly SaveItem[]): object[] {
  return items.map(item => item.object);
}

export function merge<Item extends SaveItem>(sets: readonly SaveSet<Item>[]): SaveSet<Item> {
  return {
    items: sets.flatMap(set => set.items),
    links: sets.flatMap(set => set.links),
    circles: sets.flatMap(set => set.circles),
  };
}

/** The part of a set whose items pass `test`. If all pass, the set itself is returned. */
export function select<Item extends SaveItem>(set: SaveSet<Item>, test: (item: Item) => boolean): SaveSet<Item> {
  return set.items.every(test) ? set : narrow(set, set.items.filter(test));
}

/** These items, with those links and circles that begin at one of them. */
export function narrow<Item extends SaveItem>(
  { links, circles }: Omit<SaveSet, 'items'>,
  items: readonly Item[],
): SaveSet<Item> {
  if (links.length === 0 && circles.length === 0) return { items, links, circles };
  const objects = new Set<object | undefined>(objectsOf(items));
  return {
    items,
    links: links.filter(link => objects.has(link.object)),
    circles: circles.filter(([link]) => objects.has(link?.object)),
  };
}
