/** What new rows need done about their keys before they are inserted. */
import type { EventSubscriber } from '@mikro-orm/core';
import type { Link } from '../../engine/model/model.js';
import { errors } from '../../errors.js';
import { isConstant, groupBy, type Data } from '../../support/values.js';
import { columnOf, wholeNumber, newObjectId } from '../base/columns.js';
import { kindOf, type EntityManager, type EntityMetadata } from '../base/core.js';
import { query, quote, quotedTable } from '../base/connections.js';
import { propOf } from '../mapping/linking.js';
import { dialectOf } from '../../database/dialects/index.js';
import { isEntity, isSaved } from '../base/entity-state.js';
import type { EntityModel } from '../mapping/entity-model.js';
import { publicName, primaryOf } from '../mapping/properties.js';
import type { SaveSet } from './save-set.js';
import { cached } from '../base/cached.js';
import { readQuietly } from '../../engine/model/trials.js';
import { settle } from '../../engine/values/slot-value.js';
import type { Draft } from '../../engine/graph/draft.js';

/**
 * For each circle of required relations, the link whose row can be inserted before its target's.
 * That target is given its key ahead of time.
 */
export async function breakCircles(em: EntityManager, transaction: unknown, set: SaveSet): Promise<Link[]> {
  const { storesDocuments, sequences } = dialectOf(em).features;
  const highest = new Map<EntityMetadata, number>();
  const select = async (expression: string, from = '', params: unknown[] = []): Promise<unknown> =>
    (await query(em, `select ${expression} as reserved${from}`, params, transaction))[0]?.reserved;
  const nextNumber = async (meta: EntityMetadata, column: string): Promise<number> => {
    const table = quotedTable(em, meta);
    if (sequences) return Number(await select(sequences.next, '', [table, column]));
    const last = highest.get(meta) ?? Number(await select(`max(${quote(em, column)})`, ` from ${table}`));
    highest.set(meta, last + 1);
    return last + 1;
  };

  if (set.circles.length === 0) return [];
  const drafts = new Map(set.items.map(({ object, draft }) => [object, draft]));
  const broken = set.circles.map(circle => uncheckedLink(em, circle));
  for (const { property, target } of broken) {
    const [{ root }, object] = [propOf(property).targetMeta as EntityMetadata, target as Data];
    // The key is needed before any hook runs.
    await fillHookedKey(drafts.get(target));
    for (const prop of root.getPrimaryProps()) {
      if (kindOf(prop) !== 'scalar' || (object[prop.name] ?? null) !== null) continue;
      if (prop.onCreate) object[prop.name] = prop.onCreate(object, em);
      else if (prop.defaultRaw) object[prop.name] = await select(prop.defaultRaw);
      else if (storesDocuments) object[prop.name] = newObjectId(em.getPlatform());
      else object[prop.name] = wholeNumber(await nextNumber(root, prop.fieldNames[0] ?? prop.name), columnOf(prop));
    }
  }
  return broken;
}

/** A link whose foreign key the database does not check at the insert. */
function uncheckedLink(em: EntityManager, circle: readonly Link[]): Link {
  const { storesDocuments, defersForeignKeys } = dialectOf(em).features;
  const unchecked = storesDocuments || em.config.get('schemaGenerator').createForeignKeyConstraints === false;
  const found = circle.find(({ object, property, target }) => {
    const prop = propOf(property);
    return (
      unchecked ||
      object === target ||
      prop.createForeignKeyConstraint === false ||
      (String(prop.deferMode) === 'deferred' && defersForeignKeys)
    );
  });
  if (found) return found;
  const owners = circle.map((_, i) => circle.at(i - 1)?.property.relation?.targets[0]?.name);
  throw errors.cycle(
    `${circle.map(({ property }, i) => `${owners[i]}.${property.name}`).join(' > ')} are all required, so no row can be inserted first.`,
    `Make one of them nullable${defersForeignKeys ? ', or give it `deferMode: DeferMode.INITIALLY_DEFERRED`' : ''}.`,
  );
}

/** The serial and identity columns of a table. */
const countedProps = cached((meta: EntityMetadata) =>
  meta.props.filter(
    prop => kindOf(prop) === 'scalar' && (prop.autoincrement || /identity/i.test(String(prop.generated))),
  ),
);

/** Moves sequences past the explicit keys of new objects. An auto-increment counter does that by itself. */
export async function passExplicitKeys(em: EntityManager, transaction: unknown, { items }: SaveSet): Promise<void> {
  const { sequences } = dialectOf(em).features;
  if (!sequences) return;
  const unsaved = items.filter(({ object }) => !isEntity(object) || !isSaved(object));
  for (const [root, group] of groupBy(unsaved, item => (item.model as EntityModel).meta.root))
    for (const prop of countedProps(root)) {
      let highest = -1n;
      for (const { object } of group) {
        const key = (object as Data)[publicName(prop)];
        if (isConstant(key) && /^\d+$/.test(String(key)) && BigInt(String(key)) > highest)
          highest = BigInt(String(key));
      }
      const [column = prop.name] = prop.fieldNames;
      if (highest >= 0n)
        await query(em, sequences.movePast, [String(highest), quotedTable(em, root), column], transaction);
    }
}

/** A subscriber that fills the keys which were left to a hook, in case that hook gives none. */
export function keyFiller({ items }: SaveSet): EventSubscriber | undefined {
  const hooked = items.filter(({ model }) => primaryOf(model as EntityModel).some(({ keyHook }) => keyHook));
  if (hooked.length === 0) return undefined;
  const drafts = new Map(hooked.map(({ object, draft }) => [object, draft]));
  return { beforeCreate: ({ entity }) => fillHookedKey(drafts.get(entity as object)) };
}

async function fillHookedKey(draft: Draft | undefined): Promise<void> {
  if (!draft?.object || draft.plan.behaviour.autofill === false) return;
  for (const slot of draft.plan.derived) {
    const isGiven = draft.sources.bySlot[slot.index] !== undefined;
    if (!slot.property?.keyHook || isGiven || (readQuietly(draft.object, slot.key) ?? null) !== null) continue;
    draft.ownSources.place(slot, slot.property.lateFiller);
    await settle(slot, draft);
    draft.plan.model.assign(draft.object, slot.key, draft.values[slot.index], false);
  }
}
