/** Gives plain properties, such as `ownerId`, the primary keys of entities. */
import { Association, Literal, OMITTED } from '../../definition/markers.js';
import { EMPTY_RECIPE, NONE, type Recipe } from '../../definition/recipe.js';
import { errors } from '../../errors.js';
import { after, type Eventually } from '../../support/eventually.js';
import { isObject, show, type Data } from '../../support/values.js';
import { rulesOf } from '../../values/validators/class-rules.js';
import type { SchemaRules } from '../../values/validators/schema-rules.js';
import { brokenRule } from '../../values/validators/verdicts.js';
import { printOf } from '../graph/claims.js';
import type { Draft } from '../graph/draft.js';
import { familyOf, keyInGraph, keyOfDefaults, poolInTenant, tenantsAround } from '../graph/known-keys.js';
import type { Model, Property } from '../model/model.js';
import { referredBy, REQUIRED_KEY, stemOf, type KeyReference } from '../model/references.js';
import { defaultFactory } from '../plan/lookup.js';
import type { Slot } from '../plan/slot.js';

const KEY_TYPES = ['string', 'integer', 'bigint', 'number'];

/** Whether the slot stores the key of an entity that is associated with it, and not the entity. */
export function takesKey(draft: Draft, slot: Slot, associated: Model): boolean {
  const { key, property, reference } = slot;
  const { model, factory } = draft.plan;
  if (!associated.isEntity || slot.structured || slot.twinOf || slot.role !== 'attribute' || slot.index < 0)
    return false;
  if (!model.open) return reference !== undefined || (KEY_TYPES.includes(property?.type ?? '') && !property?.list);
  if (reference?.declared || stemOf(key) === undefined) return reference !== undefined;
  // Without the option, only a rule shows that the property cannot hold the entity.
  const issues = factory.schema?.check({ [key]: new Literal({}) }, draft.run.env.random.faker).issues;
  return issues ? issues.some(({ path }) => path.join() === key) : !meetsRules(model, key, {});
}

function meetsRules({ shape }: Model, key: string, value: unknown): boolean {
  const rules = shape && rulesOf(shape.target).get(key);
  return !rules || !brokenRule(rules, value);
}

/** A key exists only once its row does. A strategy that saves nothing gets that of a stub. */
export function withKey(draft: Draft, recipe: Recipe): Recipe {
  return draft.saving || !draft.run.mode.async ? { ...recipe, saved: true } : recipe;
}

/** The plain reference near this object that means the same tenant as the relation, unless the call gives that. */
export function tenantOfRelation(draft: Draft, { key, relation }: Slot): KeyReference | undefined {
  const { model } = draft.plan;
  for (const reference of relation ? tenantsAround(draft) : NONE) {
    if (draft.run.env.references?.holderOf(model, reference.role) !== key || draft.isOverridden(key)) continue;
    return model.constraints?.unique.some(({ keys }) => keys.join() === key) ? undefined : reference;
  }
  return undefined;
}

/** Whether a new tenant can be saved ahead of its graph, to learn its key. It must not require an object above it. */
export function maySaveAhead(draft: Draft, { target }: KeyReference, recipe: Recipe): boolean {
  if (!draft.saving || recipe.overrides.length > 0 || (draft.request.form.isRow && !draft.run.mode.director))
    return false;
  // The loop also visits the models that it adds.
  const required = new Set([target]);
  for (const { properties } of required)
    for (const { relation } of properties.values())
      if (relation?.required) relation.targets.forEach(each => required.add(each));
  for (let above: Draft | undefined = draft; above; above = above.parent)
    if ([...required].some(each => above.plan.model.is(each))) return false;
  return true;
}

/** The tenant that has this key: one of the call or of the database, or else the one that `make` gives. */
export function tenantWithKey(draft: Draft, model: Model, key: unknown, make: (key: Data) => unknown): unknown {
  const { run } = draft;
  const property = [...model.properties.values()].find(each => each.primary) as Property;
  const ownKey = asKeyOf({ key: property.name, property }, key);
  const print = printOf(draft, ownKey, true);
  const hasKey = ({ plan, object }: Draft): boolean =>
    plan.model.is(model) && object !== undefined && printOf(draft, model.keyOf(object), true) === print;
  const known = run.drafts.findLast(hasKey)?.object ?? run.evaluator.findSaved(draft, model, ownKey);
  return after(known, found => found ?? make({ [property.name]: new Literal(ownKey) }));
}

export function keyOfRelated(draft: Draft, slot: Slot, related: unknown, model: Model): unknown {
  if (!isObject(related)) return related;
  (draft.memo ??= new Map()).set(referredBy(slot.key), related);
  return asKeyOf(slot, model.keyOf(related));
}

/** Converts a key to the type of the property, since that of a `bigint` column can be one of three. */
export function asKeyOf({ key: name, property }: Pick<Slot, 'key' | 'property'>, key: unknown): unknown {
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
  const accepts = (key: unknown): boolean => meetsRules(draft.plan.model, slot.key, key);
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
  const isShared = reference.isTenant && reference.mayRepeat;
  const inGraph = isShared ? keyInGraph(draft, reference, true) : undefined;
  const pool = inGraph === undefined ? poolInTenant(draft, slot, defaultFactory(env, reference.target)) : undefined;
  const key = pool
    ? keyOfRelated(draft, slot, env.random.pick(pool), reference.target)
    : asKeyOf(slot, inGraph ?? (isShared ? keyOfDefaults(draft, reference) : undefined));
  return key === undefined ? undefined : accepted(key, accepts);
}
