/** Gives plain properties, such as `ownerId`, the primary keys of entities. */
import { Association, Literal, OMITTED } from '../../definition/markers.js';
import { EMPTY_RECIPE, type Recipe } from '../../definition/recipe.js';
import { errors } from '../../errors.js';
import { after, type Eventually } from '../../support/eventually.js';
import { isObject, show } from '../../support/values.js';
import { rulesOf } from '../../values/validators/class-rules.js';
import type { SchemaRules } from '../../values/validators/schema-rules.js';
import { brokenRule } from '../../values/validators/verdicts.js';
import type { Draft } from '../graph/draft.js';
import { keyFromAbove, keyOfParents, referenceAbove } from '../graph/known-keys.js';
import { poolFor } from '../graph/pools.js';
import { isPresent } from '../graph/states.js';
import type { Model } from '../model/model.js';
import { referredBy, REQUIRED_KEY, stemOf, type KeyReference } from '../model/references.js';
import { defaultFactory } from '../plan/lookup.js';
import type { Slot } from '../plan/slot.js';

const KEY_TYPES = ['string', 'integer', 'bigint', 'number'];

/** Whether the slot stores the key of an entity that is associated with it, and not the entity. */
export function takesKey({ plan }: Draft, slot: Slot, associated: Model): boolean {
  const { property, reference } = slot;
  if (!associated.isEntity || slot.structured || slot.twinOf || slot.role !== 'attribute' || slot.index < 0)
    return false;
  if (reference) return true;
  return plan.model.open ? stemOf(slot.key) !== undefined : KEY_TYPES.includes(property?.type ?? '') && !property?.list;
}

/** A key exists only once its row does. A strategy that saves nothing gets that of a stub. */
export function withKey(draft: Draft, recipe: Recipe): Recipe {
  return draft.saving || !draft.run.mode.async ? { ...recipe, saved: true } : recipe;
}

/** Whether a plain reference further up waits for the key of this relation's new entity, which can be saved alone. */
export function isKeyAwaited(draft: Draft, relation: Slot, recipe: Recipe, made: Model): boolean {
  const found = relation.relation && draft.saving ? referenceAbove(draft, relation) : undefined;
  if (!found || recipe.overrides.length > 0 || (draft.request.form.isRow && !draft.run.mode.director)) return false;
  const { above, slot } = found;
  const isOpen = above.sources.bySlot[slot.index] === REQUIRED_KEY && !isPresent(above.values[slot.index]);
  return isOpen && ![...made.properties.values()].some(({ relation }) => relation?.required);
}

export function keyOfRelated(draft: Draft, slot: Slot, related: unknown, model: Model): unknown {
  if (!isObject(related)) return related;
  (draft.memo ??= new Map()).set(referredBy(slot.key), related);
  return asKeyOf(slot, model.keyOf(related));
}

/** Converts a key to the type of the property, since that of a `bigint` column can be one of three. */
export function asKeyOf({ key: name, property }: Slot, key: unknown): unknown {
  const runtime = property?.type === 'other' ? undefined : property?.runtime;
  if (key === undefined || key === null) return undefined;
  const text = (key as string | number | bigint).toString();
  if (runtime === 'string') return text;
  if (runtime !== 'number' && runtime !== 'bigint') return key;
  if (!/^-?\d+$/.test(text)) throw wrongKey(name, key);
  return runtime === 'number' ? Number(text) : BigInt(text);
}

function wrongKey(name: string, key: unknown): Error {
  return errors.invalidInput(
    `"${name}" cannot hold the key ${show(key)}.`,
    'Refer to an entity whose key has the type of the property, or give the property a value.',
  );
}

/** The form of a key that the rules of a DTO or schema accept. JSON has a `bigint` as a string or a number. */
function accepted(key: unknown, accepts: (key: unknown) => boolean): unknown {
  return (typeof key === 'bigint' ? [key, String(key), Number(key)] : [key]).find(accepts);
}

/** The source of a required property that nothing has set. */
export function fillerOf({ plan, run, saving }: Draft, { reference, property }: Slot): unknown {
  if (!reference || (plan.model.open && !saving)) return property?.filler;
  return reference.mayRepeat || reference.declared || run.mode.director ? REQUIRED_KEY : property?.filler;
}

export function resolveRequiredKey(draft: Draft, slot: Slot): Eventually<unknown> {
  const reference = slot.reference as KeyReference;
  const { model } = draft.plan;
  const rules = model.shape && rulesOf(model.shape.target).get(slot.key);
  const accepts = (key: unknown): boolean => !rules || !brokenRule(rules, key);
  const known = keyAtHand(draft, slot, accepts);
  const makesRow = draft.saving && (reference.declared || draft.run.mode.director !== undefined);
  const value = known ?? draft.run.evaluator.resolve(draft, slot, makesRow ? newRow(reference) : slot.property?.filler);
  return after(value, made => {
    const key = makesRow ? accepted(made, accepts) : made;
    if (makesRow && key === undefined) throw wrongKey(slot.key, made);
    (familyOf(draft).memo ??= new Map()).set(reference.role, key);
    return key;
  });
}

/** Sets the references that a schema requires. They count as given, so that the other values are drawn around them. */
export function placeSchemaKeys(draft: Draft, schema: SchemaRules): void {
  const isTenant = (key: string): number => Number(draft.plan.slot(key).reference?.isTenant === true);
  // Tenants go last, since they follow the other references.
  for (const key of [...schema.keys].sort((a, b) => isTenant(a) - isTenant(b))) {
    const slot = draft.plan.slot(key);
    if (!slot.reference || draft.sources.bySlot[slot.index] !== undefined) continue;
    const accepts = (value: unknown): boolean =>
      !schema.check({ [key]: value }, draft.run.env.random.faker).issues.some(({ path }) => path[0] === key);
    if (accepts(OMITTED)) continue;
    const known = keyAtHand(draft, slot, accepts);
    if (known === undefined && !slot.reference.declared) continue;
    draft.ownSources.place(slot, known === undefined ? newRow(slot.reference) : new Literal(known));
    draft.values[slot.index] = known;
  }
}

function newRow({ target }: KeyReference): Association {
  return new Association({ ...EMPTY_RECIPE, factory: target.name });
}

/** The tenant that the rest of the graph has, or else the key of `reuse` or a default. */
function keyAtHand(draft: Draft, slot: Slot, accepts: (key: unknown) => boolean): unknown {
  const reference = slot.reference as KeyReference;
  const { env } = draft.run;
  const inGraph =
    reference.isTenant && reference.mayRepeat
      ? (keyFromAbove(draft, reference) ?? keyOfParents(draft, reference) ?? familyOf(draft).memo?.get(reference.role))
      : undefined;
  const pool = inGraph === undefined ? poolFor(draft, slot, defaultFactory(env, reference.target)) : undefined;
  const key = pool ? keyOfRelated(draft, slot, env.random.pick(pool), reference.target) : asKeyOf(slot, inGraph);
  return key === undefined ? undefined : accepted(key, accepts);
}

/** The object that this one is a parent, grandparent and so on of. All of them agree on a tenant. */
function familyOf(draft: Draft): Draft {
  const { parentLink, recipe } = draft.request;
  return parentLink && !recipe.count && !parentLink.slot.relation?.toMany ? familyOf(parentLink.parent) : draft;
}
