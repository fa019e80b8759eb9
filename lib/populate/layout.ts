import { Association } from '../definition/markers.js';
import type { Draft } from '../engine/graph/draft.js';
import { SmallUniqueFiller } from '../engine/model/constraints.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import type { Slot } from '../engine/plan/slot.js';
import { EntityModel } from '../orm/mapping/entity-model.js';
import { missesKey, type MappedProperty } from '../orm/mapping/properties.js';
import { scanRows } from './queries.js';
import { variationOf, isChecked, type Variation } from './variation.js';
import { uniqueGroupsOf } from '../values/autofill/constraints.js';
import { rulesOf } from '../values/validators/class-rules.js';
import { state } from '../state.js';
import { roomPerParents, uniqueGroupsFor } from './capacity.js';
import { Chooser, combinationOf, type UniqueLimit, type ForeignKey } from './chooser.js';
import { columnsOf } from './held.js';
import { withSharedReferences } from './plain-keys.js';
import { isParent, targetsOf } from './order.js';
import type { Stock } from './stock.js';
import { TakenValues } from '../engine/random/taken.js';
import { pivotTableOf } from './pivots.js';
import type { KeyReference } from '../engine/model/references.js';

export interface ParentRelation extends ForeignKey {
  readonly slot: Slot;
  readonly property: MappedProperty;
  /** The relation may get a parent even if no definition gives it one. */
  readonly isFree: boolean;
  /** The parent must be a loaded entity, since more than its primary key is read. */
  readonly needsEntity: boolean;
}

/** What `populate` does to every object of one plan. */
export interface Layout {
  readonly links: readonly ParentRelation[];
  readonly chooser: Chooser;
  /** For when no parents agree on a reference that only its name suggests. It heeds only the `references` option. */
  readonly lenientChooser?: Chooser;
  /** Inverse and to-many relations whose targets have a count of their own, so the definition's value is ignored. */
  readonly counted: readonly Slot[];
  readonly varied: readonly (Variation & { readonly slot: Slot })[];
  /** A unique column has few values, so those of earlier chunks must stay taken. */
  readonly hasSmallUniqueColumn: boolean;
}

export async function layoutFor(draft: Draft, stock: Stock): Promise<Layout> {
  const { plan, sources } = draft;
  const { model } = plan;
  const { dice, dropped } = stock;
  if (!(model instanceof EntityModel))
    return { links: [], chooser: new Chooser([], [], dice), counted: [], varied: [], hasSmallUniqueColumn: false };

  // A constructor, `onCreate` or a hook may read the row's parents. Unlike a closure, it cannot wait for a load.
  const readsParents =
    model.shape.parameters().length > 0 ||
    model.onCreateProps.some(prop => prop.onCreate?.length) ||
    draft.request.behaviour.hasHooks;
  const links: ParentRelation[] = [];
  const isDropped = (slot: Slot): boolean => dropped.has(slot.property);
  for (const slot of plan.mapped.filter(each => isParent(each) && !isDropped(each))) {
    const property = slot.property as MappedProperty;
    const source = sources.bySlot[slot.index];
    const named =
      source instanceof Association && source.recipe.factory ? resolveFactory(state, source.recipe.factory) : undefined;
    const targets = targetsOf(slot);
    const fitting = named && targets.some(target => named.model.is(target)) ? named : undefined;
    // A factory of a subclass narrows the relation, unless the call counts only others.
    const narrows = fitting && (stock.isCounted([fitting.model]) || !stock.isCounted(targets));
    const pool = await stock.pool(narrows ? [fitting.model] : targets, fitting);
    const { columns, copied } = columnsOf(property);
    const needsEntity = Boolean(property.prop.targetKey ?? copied) || readsParents;
    links.push({ slot, property, pool, columns, copied, isFree: isFreeToSet(model, property), needsEntity });
  }

  const limits: UniqueLimit[] = [];
  const groups = uniqueGroupsFor(plan);
  for (const group of groups) {
    const members = links.filter(({ slot }) => group.keys.includes(slot.key));
    const room = roomPerParents(plan, sources.bySlot, group);
    if (members.length === 0 || room === Infinity || group.keys.some(key => isDropped(plan.slot(key)))) continue;
    const taken = stock.taken.get(group.name) ?? (await storedCombinations(stock, model, members));
    stock.taken.set(group.name, taken);
    limits.push({ links: members.map(link => links.indexOf(link)), room, taken });
  }

  const isCounted = (slot: Slot): boolean => {
    const pivot = pivotTableOf(model, slot.property as MappedProperty)?.model;
    return stock.isCounted([...(slot.relation?.targets ?? []), ...(pivot ? [pivot] : [])]);
  };
  const chooserFor = (ties?: (reference: KeyReference) => boolean): Chooser =>
    new Chooser(withSharedReferences(links, model, stock, ties), limits, dice);
  const varying = plan.mapped.filter(slot => slot.property && !slot.reference && plan.behaviour.autofill !== false);
  return {
    links,
    chooser: chooserFor(),
    lenientChooser: chooserFor(({ declared }) => declared),
    counted: plan.mapped.filter(slot => slot.relation && !isParent(slot) && isCounted(slot)),
    varied: varying.flatMap(slot => {
      const variation = variationOf(model, slot.property as MappedProperty);
      return variation ? [{ ...variation, slot }] : [];
    }),
    hasSmallUniqueColumn:
      hasRestrictedUniqueColumn(model) ||
      groups.some(({ keys }) => keys.some(key => sources.bySlot[plan.slot(key).index] instanceof SmallUniqueFiller)),
  };
}

/** Whether a check constraint or a validator narrows the values of a unique column. */
function hasRestrictedUniqueColumn({ meta, shape }: EntityModel): boolean {
  const rules = rulesOf(shape.target);
  return uniqueGroupsOf(meta).some(group => group.some(prop => isChecked(meta, prop) || rules.has(prop.name)));
}

async function storedCombinations(stock: Stock, model: EntityModel, members: ParentRelation[]): Promise<TakenValues> {
  const taken = new TakenValues();
  const holders = model.database.models.filter(
    other =>
      other.meta.root === model.meta.root &&
      other.concrete[0] === other &&
      members.every(({ slot }) => other.properties.has(slot.key)),
  );
  for (const holder of holders) {
    const properties = members.map(({ property }) => property);
    await scanRows(stock.em(holder), holder, properties, (row, parents) => {
      const combination = row.model === holder ? combinationOf(parents) : undefined;
      if (combination !== undefined) taken.add(combination);
    });
  }
  return taken;
}

/** Whether a foreign key is nullable, and neither the class, `onCreate` nor a check constraint governs it. */
function isFreeToSet(model: EntityModel, { prop, name, nullable, relation }: MappedProperty): boolean {
  const isOwn = !prop.onCreate && !model.shape.initializes(name, prop.name) && !model.shape.derives(name, prop.name);
  const isWritten = (prop.persist !== false || relation?.twin !== undefined) && !missesKey(prop);
  return nullable && isOwn && isWritten && !isChecked(model.meta, prop);
}
