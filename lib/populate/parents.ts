import { Association, Literal, OMITTED, Refinement } from '../definition/markers.js';
import { Draft } from '../engine/graph/draft.js';
import { REQUIRED_RELATION } from '../engine/model/computed.js';
import { Layered } from '../engine/plan/sources.js';
import { keyOf, type Key } from './keys.js';
import { isData, isList, isObject, remember } from '../support/values.js';
import type { Dice } from './dice.js';
import type { Layout, ParentLink } from './layout.js';
import type { Known, Stock } from './stock.js';

/** The share of rows in which an optional relation is set. */
export const OPTIONAL_SHARE = 0.8;

const unsaved = new WeakMap<object, string>();
let lastUnsaved = 0;

/** Whether an attribute value would make a new parent. Closures and given entities are left to have their way. */
function asksForParent(source: unknown): boolean {
  if (source instanceof Layered) return asksForParent(source.top);
  if (source instanceof Association) return !source.recipe.count && !source.recipe.reused;
  return source === REQUIRED_RELATION || source instanceof Refinement || isData(source);
}

/** The keys of the parents that an object has by now. One that is not saved yet gets a token. */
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

/** Draws a parent for each relation that wants one. One that gets none is left empty, or left to make its own. */
export function drawParents(draft: Draft, layout: Layout, keys: Key[], stock: Stock, dice: Dice): Known[] {
  const { links, chooser } = layout;
  const rows = new Array<Known>(links.length);
  const open: number[] = [];
  for (let i = 0; i < links.length; i++) {
    const link = links[i] as ParentLink;
    const source = draft.sources.bySlot[link.slot.index];
    if (draft.values[link.slot.index] !== undefined) continue;
    if (source === undefined ? !link.isFree || dice.fraction() >= OPTIONAL_SHARE : !asksForParent(source)) continue;
    if (link.pool.rows.length === 0) goWithout(draft, link, stock);
    else if (chooser.isConstrained) open.push(i);
    else rows[i] = link.pool.rows[dice.skewed(link.pool.rows.length)] as Known;
  }
  if (open.length > 0) chooseParents(draft, layout, open, { keys, rows }, stock);
  return rows;
}

/** Fills the `open` links together, as their constraints allow. */
function chooseParents(
  draft: Draft,
  { links, chooser }: Layout,
  open: readonly number[],
  { keys, rows }: { keys: Key[]; rows: Known[] },
  stock: Stock,
): void {
  const isDispensable = (i: number): boolean => {
    const { slot, pool } = links[i] as ParentLink;
    return !slot.relation?.required || !stock.isCounted(pool.models) || stock.expects(pool.models);
  };
  const keep = (kept: readonly number[]): boolean => {
    if (!chooser.choose(kept, keys, rows)) return false;
    for (const i of open) {
      if (kept.includes(i)) continue;
      Reflect.deleteProperty(rows, i);
      goWithout(draft, links[i] as ParentLink, stock);
    }
    return true;
  };
  if (keep(open)) return;
  // Optional relations give way first, and then those that can have a new parent.
  const isOptional = (i: number): number => Number(!links[i]?.slot.relation?.required);
  const dispensable = open.filter(isDispensable).sort((a, b) => isOptional(b) - isOptional(a) || b - a);
  const attempts = [...dispensable.map(i => [i]), dispensable, open];
  attempts.some(dropped => keep(open.filter(i => !dropped.includes(i))));
}

/** An optional association stays empty rather than go past the count of its target. */
function goWithout(draft: Draft, { slot, pool }: ParentLink, stock: Stock): void {
  if (draft.sources.bySlot[slot.index] === undefined || slot.relation?.required) return;
  if (stock.isCounted(pool.models) && !stock.expects(pool.models)) draft.ownSources.place(slot, OMITTED);
}

export function setParent(draft: Draft, { slot }: ParentLink, parent: object): void {
  // Only the keeping of constraints looks at the source of a slot that has its value.
  if (draft.plan.model.constraints || draft.sources.bySlot[slot.index] === undefined)
    draft.ownSources.place(slot, new Literal(parent));
  draft.values[slot.index] = parent;
}
