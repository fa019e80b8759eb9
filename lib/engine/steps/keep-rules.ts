import { Literal, OMITTED } from '../../definition/markers.js';
import { errors, locate } from '../../errors.js';
import { isConstant, isData, isList, isObject, mapValues, put, remember, type Data } from '../../support/values.js';
import type { Draft } from '../graph/draft.js';
import { DraftFillContext } from '../graph/fill-context.js';
import { ABSENT, isPresent } from '../graph/states.js';
import { lineToAdd } from '../model/lacking.js';
import type { Slot } from '../plan/slot.js';
import type { Issue } from '../../values/validators/schema-draw.js';
import { isGiven } from '../../values/validators/comparisons.js';
import type { SchemaRules } from '../../values/validators/schema-rules.js';

/** Gives each property of the factory's `schema` that nothing set a closure, which runs after the user's own. */
export function placeSchemaFillers(draft: Draft, schema: SchemaRules): void {
  const { plan } = draft;
  if (schema.takesOtherKeys)
    for (const slot of draft.sources.order) if (slot.role === 'unknown') slot.role = 'attribute';
  const filled = new Set<Slot>();
  for (const key of schema.keys) {
    const slot = plan.slot(key);
    if (slot.role === 'unknown') slot.role = 'attribute';
    if (draft.sources.bySlot[slot.index] !== undefined || plan.behaviour.autofill === false) continue;
    filled.add(slot);
    draft.ownSources.place(slot, () => new Literal(completed(draft, schema)[key]));
  }
  (draft.memo ??= new Map()).set(placeSchemaFillers, filled);
}

/** Checks the filled values that could not be checked as they were drawn, and completes nested overrides. */
export function keepRules(draft: Draft): undefined {
  const { verified, factory, behaviour } = draft.plan;
  if (verified.length === 0 && !factory.schema) return undefined;
  try {
    for (const slot of verified) {
      if (draft.isFilled(slot))
        slot.property?.verify?.(draft.values[slot.index], draft.self as Data, new DraftFillContext(draft));
    }
    if (factory.schema && behaviour.autofill !== false) keepSchema(draft, factory.schema);
  } catch (error) {
    throw locate(error, draft.site());
  }
  return undefined;
}

function keepSchema(draft: Draft, schema: SchemaRules): void {
  let value = completed(draft, schema);
  const given = givenTo(draft);
  const late = draft.memo?.get(completed) as Slot[];
  // These closures read a filled value, which was drawn without their results, so the schema is checked again.
  if (late.length > 0) {
    const fixed = mapValues(value, each => new Literal(each));
    for (const { key } of late) put(fixed, key, given[key]);
    const { issues, value: checked } = schema.check(fixed, draft.run.env.random.faker);
    value = checked;
    if (issues.length > 0 && !issues.some(({ path }) => path.length > 0 && isGiven(given, value, path)))
      throw unmet(draft, issues);
  }
  for (const key of Object.keys(given))
    if (isData(given[key]) || isList(given[key])) draft.values[draft.plan.slot(key).index] = value[key];
}

function completed(draft: Draft, schema: SchemaRules): Data {
  const memo = (draft.memo ??= new Map());
  return remember(memo, schema, () => {
    const given = givenTo(draft);
    const { value, issues } = schema.complete(given, draft.run.env.random.faker);
    const late = givenSlots(draft).filter(({ key }) => !Object.hasOwn(given, key));
    const own = issues.filter(({ path }) => !late.some(({ key }) => key === path[0]));
    if (own.length > 0) throw unmet(draft, own);
    memo.set(completed, late);
    return value;
  }) as Data;
}

function givenSlots({ memo, sources }: Draft): Slot[] {
  const filled = memo?.get(placeSchemaFillers) as Set<Slot>;
  return sources.order.filter(slot => slot.role === 'attribute' && !filled.has(slot));
}

/** The values that definitions and overrides have set so far. */
function givenTo(draft: Draft): Data {
  const given: Data = {};
  for (const slot of givenSlots(draft)) {
    const source = draft.sources.bySlot[slot.index];
    let value = draft.values[slot.index];
    if (value === undefined && (isConstant(source) || source === null)) value = source;
    if (value === ABSENT) put(given, slot.key, OMITTED);
    else if (isObject(value) && draft.isSaved(value)) put(given, slot.key, new Literal(value));
    else if (isPresent(value)) put(given, slot.key, withMarkers(value, source));
  }
  return given;
}

/** Puts back `omit` and `literal`, so that what they took out of a nested value is not filled in again. */
function withMarkers(value: unknown, source: unknown): unknown {
  if (source === OMITTED || source instanceof Literal) return source;
  if (isList(value) && isList(source) && value.length === source.length)
    return value.map((item, i) => withMarkers(item, source[i]));
  if (!isData(value) || !isData(source)) return value;
  return { ...value, ...mapValues(source, (part, key) => withMarkers(value[key], part)) };
}

function unmet(draft: Draft, issues: readonly Issue[]): Error {
  const problems = issues.map(
    ({ path, message }) => `No value was found for ${path.join('.') || 'the object'} that meets its schema: ${message}`,
  );
  const keys = [...new Set(issues.flatMap(({ path }) => path.slice(0, 1)))];
  return errors.missingAttribute(
    problems.join('\n  '),
    keys.length > 0 ? lineToAdd(draft.plan, keys) : 'Give the properties of that rule a value.',
  );
}
