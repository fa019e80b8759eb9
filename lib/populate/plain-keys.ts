/** How `populate` treats the plain columns that refer to entities, such as a `tenantId` with no relation. */
import { Literal } from '../definition/markers.js';
import type { Draft } from '../engine/graph/draft.js';
import { keyFromAbove, referenceAbove } from '../engine/graph/known-keys.js';
import { isPresent } from '../engine/graph/states.js';
import { REQUIRED_RELATION } from '../engine/model/computed.js';
import type { Model, Property } from '../engine/model/model.js';
import { REQUIRED_KEY, type KeyReference } from '../engine/model/references.js';
import type { Slot } from '../engine/plan/slot.js';
import { asKeyOf } from '../engine/values/plain-keys.js';
import type { Holder } from '../orm/mapping/references.js';
import { state } from '../state.js';
import { isConstant, toList } from '../support/values.js';
import type { ForeignKey } from './chooser.js';
import { printKey } from './keys.js';
import type { ParentRelation } from './layout.js';
import type { KnownRow, Stock } from './stock.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';

export function holdersOf(model: Model): ReadonlyMap<string, Holder> {
  return state.references?.holdersOf(model) ?? new Map();
}

export function referencesOf(model: Model): KeyReference[] {
  return [...holdersOf(model).values()].flatMap(({ reference }) => reference ?? []);
}

/** The entities that a foreign key or a plain reference leads to. Any other property leads to none. */
export function parentModelsOf(model: Model, { name, relation }: Property): readonly EntityModel[] {
  const owned = relation?.owning && !relation.toMany ? relation.targets : [];
  return (relation ? owned : toList(state.references?.of(model, name)?.target)) as EntityModel[];
}

/**
 * Makes the parents of a row agree with it, and with each other, on the tenant.
 * Two relations are not tied in this way: one of the properties must be a plain column.
 */
export function withSharedReferences<Link extends ForeignKey>(
  links: readonly Link[],
  model: Model | undefined,
  stock: Stock,
  counts: (reference: KeyReference) => boolean = () => true,
): Link[] {
  const own = model ? holdersOf(model) : new Map<string, Holder>();
  const references = [...(model ? [model] : []), ...links.flatMap(({ pool }) => pool.models)].flatMap(referencesOf);
  const shared = references.filter(
    each => each.isTenant && counts(each) && own.get(each.role)?.reference?.mayRepeat !== false,
  );
  const isSharedBy = (parent: Model, role: string): boolean => {
    const holder = holdersOf(parent).get(role);
    return holder !== undefined && !stock.postponed.has(holder.property) && !stock.dropped.has(holder.property);
  };
  return links.map(link => {
    const { models } = link.pool;
    const copied = new Map(link.copied);
    for (const { role } of shared) {
      if (!models.every(each => isSharedBy(each, role))) continue;
      const column = own.get(role)?.property.prop.fieldNames[0] ?? role;
      if (link.columns.includes(column) || copied.has(column)) continue;
      copied.set(column, row => row.held?.[holdersOf(row.model).get(role)?.property.name ?? '']);
    }
    return { ...link, copied };
  });
}

/** Settles the references that need no draw: those with a constant, and those that the graph around the row has. */
export function settleKnownKeys(draft: Draft, links: readonly ParentRelation[]): void {
  for (const { slot, isFree } of links) {
    if (!slot.reference || draft.values[slot.index] !== undefined) continue;
    const source = draft.sources.bySlot[slot.index];
    const isOpen = source === undefined ? isFree : source === REQUIRED_KEY;
    const key =
      isOpen && slot.reference.isTenant && slot.reference.mayRepeat ? keyFromAbove(draft, slot.reference) : undefined;
    if (key !== undefined) setKey(draft, slot, key);
    else if (isConstant(source)) draft.values[slot.index] = source;
  }
}

/** The row for a relation whose key a plain reference further up the graph has already. */
export function rowFromAbove(draft: Draft, { slot, pool }: ParentRelation): KnownRow | undefined {
  const found = draft.sources.bySlot[slot.index] === REQUIRED_RELATION ? referenceAbove(draft, slot) : undefined;
  const key = found?.above.values[found.slot.index];
  return isPresent(key) ? pool.rows.find(row => printKey(row.key) === printKey(key)) : undefined;
}

export function setKey(draft: Draft, slot: Slot, key: unknown): void {
  draft.values[slot.index] = asKeyOf(slot, key);
  draft.ownSources.place(slot, new Literal(draft.values[slot.index]));
}

/** Whether the object, or one that asked for it, is a `model`, so that making another would never end. */
export function isInside(draft: Draft | undefined, model: Model): boolean {
  return draft !== undefined && (draft.plan.model.is(model) || isInside(draft.parent, model));
}
