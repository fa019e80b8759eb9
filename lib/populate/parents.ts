import { Association, Literal, OMITTED, Refinement } from '../definition/markers.js';
import { Draft } from '../engine/graph/draft.js';
import { REQUIRED_RELATION } from '../engine/model/computed.js';
import { REQUIRED_KEY } from '../engine/model/references.js';
import { Layered } from '../engine/plan/sources.js';
import { keyOf, type Key } from './keys.js';
import { isData, isList, isObject, remember } from '../support/values.js';
import type { Layout, ParentRelation } from './layout.js';
import { isRequired } from './order.js';
import type { KnownRow, Stock } from './stock.js';
import type { Chooser } from './chooser.js';

/** The share of rows in which an optional relation is set. */
export const OPTIONAL_SHARE = 0.8;

const unsaved = new WeakMap<object, string>();
let lastUnsaved = 0;

/** Whether an attribute value would make a new parent. Closures and given entities are not replaced. */
function asksForParent(source: unknown): boolean {
  if (source instanceof Layered) return asksForParent(source.top);
  if (source instanceof Association) return !source.recipe.count && !source.recipe.reused;
  return source === REQUIRED_RELATION || source === REQUIRED_KEY || source instanceof Refinement || isData(source);
}

/** The keys of the parents that an object has so far. An unsaved parent gets a placeholder key. */
export function parentKeys(draft: Draft, { links }: Layout): Key[] {
  return links.map(({ slot }) => {
    const value = draft.values[slot.index];
    if (!isObject(value)) return typeof value === 'symbol' ? undefined : (value ?? undefined);
    const object = value instanceof Draft ? value.object : value;
    const key = object && keyOf(object, each => draft.run.modelOf(each));
    const token = (): string => remember(unsaved, value, () => `\0${++lastUnsaved}`);
    return isList(key) ? key.map(part => part ?? token()) : (key ?? token());
  });
}

/** Draws a parent for each relation that needs one. Without a match, it stays empty or makes a new parent. */
export function drawParents(draft: Draft, layout: Layout, keys: Key[], stock: Stock): KnownRow[] {
  const { links, chooser } = layout;
  const rows = new Array<KnownRow>(links.length);
  const open: number[] = [];
  for (let i = 0; i < links.length; i++) {
    const link = links[i] as ParentRelation;
    const source = draft.sources.bySlot[link.slot.index];
    if (draft.values[link.slot.index] !== undefined) continue;
    const share = link.slot.reference?.isTenant ? 1 : OPTIONAL_SHARE;
    if (source === undefined ? !link.isFree || stock.dice.fraction() >= share : !asksForParent(source)) continue;
    if (link.pool.rows.length === 0) goWithout(draft, link, stock);
    else if (chooser.isConstrained) open.push(i);
    else rows[i] = link.pool.rows[stock.dice.skewed(link.pool.rows.length)] as KnownRow;
  }
  if (open.length === 0 || chooser.choose(open, keys, rows)) return rows;

  const kept = chooseFewer(layout, open, stock, (by, some) => by.choose(some, keys, rows));
  for (const i of open.filter(each => !kept.includes(each))) {
    Reflect.deleteProperty(rows, i);
    goWithout(draft, links[i] as ParentRelation, stock);
  }
  return rows;
}

type Choose = (by: Chooser, links: readonly number[]) => boolean;

/** When no parents fit all the `open` links together, chooses for some of them. Returns those that have got one. */
function chooseFewer(layout: Layout, open: number[], stock: Stock, choose: Choose): number[] {
  const { links, chooser, lenientChooser = chooser } = layout;
  const isOptional = (i: number): boolean => !isRequired((links[i] as ParentRelation).slot);
  const canMake = ({ pool }: ParentRelation): boolean => !stock.isCounted(pool.models) || stock.expects(pool.models);
  // Optional relations are dropped first, and then those that can make a new parent.
  const dispensable = open
    .filter(i => isOptional(i) || canMake(links[i] as ParentRelation))
    .sort((a, b) => Number(isOptional(b)) - Number(isOptional(a)) || b - a);
  const fewer = [...dispensable.map(i => [i]), dispensable].map(dropped => open.filter(i => !dropped.includes(i)));
  return fewer.find(some => choose(chooser, some)) ?? [open, ...fewer].find(some => choose(lenientChooser, some)) ?? [];
}

/** Leaves an optional association empty, since a new parent would exceed the count of its entity. */
function goWithout(draft: Draft, { slot, pool }: ParentRelation, stock: Stock): void {
  if (draft.sources.bySlot[slot.index] === undefined || isRequired(slot)) return;
  if (stock.isCounted(pool.models) && !stock.expects(pool.models)) draft.ownSources.place(slot, OMITTED);
}

export function setParent(draft: Draft, { slot }: ParentRelation, parent: object): void {
  // Once a slot has a value, only the steps for constraints read its source.
  if (draft.plan.model.constraints || draft.sources.bySlot[slot.index] === undefined)
    draft.ownSources.place(slot, new Literal(parent));
  draft.values[slot.index] = parent;
}
