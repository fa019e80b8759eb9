import { Association } from '../definition/markers.js';
import type { Draft } from '../engine/graph/draft.js';
import { SmallUniqueFiller } from '../engine/model/constraints.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import type { ResolvedFactory } from '../engine/plan/resolved-factory.js';
import type { Slot } from '../engine/plan/slot.js';
import { EntityModel } from '../orm/mapping/entity-model.js';
import type { MappedProperty } from '../orm/mapping/properties.js';
import { columnsOf, isFreeToSet, needsWholeTarget, pivotTableOf, readsOwnRow } from './relations.js';
import { scanRows } from './queries.js';
import { variationOf, type Variation } from './variation.js';
import { state } from '../state.js';
import { roomPerParents } from './capacity.js';
import { Chooser, combinationOf, type Limit, type Link, type Taken } from './chooser.js';
import type { Dice } from './dice.js';
import { isParent } from './order.js';
import type { Stock } from './stock.js';

export interface ParentLink extends Link {
  readonly slot: Slot;
  readonly property: MappedProperty;
  /** It may get a parent where no definition gives it one. */
  readonly isFree: boolean;
  /** A row that has only its key will not do as the parent. */
  readonly needsEntity: boolean;
}

/** What `populate` does to every object of one plan. */
export interface Layout {
  readonly factory: ResolvedFactory;
  readonly links: readonly ParentLink[];
  readonly chooser: Chooser;
  /** Children and partners that come from the counts, whatever the definition says. */
  readonly counted: readonly Slot[];
  readonly varied: readonly (Variation & { readonly slot: Slot })[];
  /** Autofill has to remember the unique values of earlier rows. */
  readonly hasScarceColumn: boolean;
}

/** `taken` has the combinations in use, by the name of their constraint. */
export async function layoutFor(draft: Draft, stock: Stock, dice: Dice, taken: Map<string, Taken>): Promise<Layout> {
  const { plan, sources } = draft;
  const { model, factory } = plan;
  if (!(model instanceof EntityModel))
    return { factory, links: [], chooser: new Chooser([], [], dice), counted: [], varied: [], hasScarceColumn: false };

  const links: ParentLink[] = [];
  for (const slot of plan.mapped.filter(isParent)) {
    const property = slot.property as MappedProperty;
    const source = sources.bySlot[slot.index];
    const named =
      source instanceof Association && source.recipe.factory ? resolveFactory(state, source.recipe.factory) : undefined;
    const targets = slot.relation?.targets ?? [];
    const fitting = named && targets.some(target => named.model.is(target)) ? named : undefined;
    // A factory of a subclass narrows the relation, unless the call counts only others.
    const narrows = fitting && (stock.isCounted([fitting.model]) || !stock.isCounted(targets));
    links.push({
      slot,
      property,
      pool: await stock.pool(narrows ? [fitting.model] : targets, fitting),
      columns: columnsOf(property),
      isFree: isFreeToSet(model, property),
      needsEntity: needsWholeTarget(property) || readsOwnRow(model) || draft.request.behaviour.hasHooks,
    });
  }

  const limits: Limit[] = [];
  const groups = model.constraints?.unique ?? [];
  for (const group of groups) {
    const members = links.filter(({ slot }) => group.keys.includes(slot.key));
    const room = roomPerParents(plan, sources.bySlot, group);
    if (members.length === 0 || room === Infinity) continue;
    if (!taken.has(group.name)) taken.set(group.name, await storedCombinations(stock, model, members));
    limits.push({ links: members.map(link => links.indexOf(link)), room, taken: taken.get(group.name) as Taken });
  }

  const isCounted = (slot: Slot): boolean => {
    const pivot = pivotTableOf(model, slot.property as MappedProperty)?.model;
    return stock.isCounted([...(slot.relation?.targets ?? []), ...(pivot ? [pivot] : [])]);
  };
  return {
    factory,
    links,
    chooser: new Chooser(links, limits, dice),
    counted: plan.mapped.filter(slot => slot.relation && !isParent(slot) && isCounted(slot)),
    varied: plan.mapped.flatMap(slot => {
      const variation =
        slot.property && plan.behaviour.autofill !== false && variationOf(model, slot.property as MappedProperty);
      return variation ? [{ ...variation, slot }] : [];
    }),
    hasScarceColumn: groups.some(({ keys }) =>
      keys.some(key => sources.bySlot[plan.slot(key).index] instanceof SmallUniqueFiller),
    ),
  };
}

async function storedCombinations(stock: Stock, model: EntityModel, members: readonly ParentLink[]): Promise<Taken> {
  const taken: Taken = new Map();
  const holders = model.database.models.filter(
    other =>
      other.meta.root === model.meta.root &&
      other.concrete[0] === other &&
      members.every(({ slot }) => other.properties.has(slot.key)),
  );
  for (const holder of holders) {
    const properties = members.map(({ property }) => property);
    await scanRows(stock.em(holder), holder, properties, row => {
      const combination = row.model === holder ? combinationOf(row.parents) : undefined;
      if (combination !== undefined) taken.set(combination, (taken.get(combination) ?? 0) + 1);
    });
  }
  return taken;
}
