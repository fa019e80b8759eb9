import type { Construction } from '../../definition/behaviour.js';
import { errors, FactoryError } from '../../errors.js';
import { isObject, isDate, isList, mapValues, messageOf, show, type Data } from '../../support/values.js';
import { Draft } from '../graph/draft.js';
import { DraftFillContext } from '../graph/fill-context.js';
import type { ClassShape } from '../model/class-shape.js';
import { construct } from '../model/construct.js';
import { lacking, lineToAdd, unfillableInputs } from '../model/lacking.js';
import type { Slot } from '../plan/slot.js';
import { ANYTHING, attempt, STAND_INS } from '../model/trials.js';

/** Calls the constructor, or the static method in its place. `consumed` receives the keys that it took. */
export function callConstructor(draft: Draft, attributes: Data, consumed: Set<string>): unknown {
  const how = draft.request.behaviour.instantiate as Construction | undefined;
  const shape = draft.plan.model.shape as ClassShape;
  const args = { ...attributes };
  for (const slot of draft.sources.order) {
    const isUnmade = draft.values[slot.index] instanceof Draft && how?.callsConstructor !== false;
    if (isUnmade && (shape.takesByName(slot.key) || shape.inputs.get(slot.key)?.dereferenced)) {
      throw errors.cycle(
        `The constructor of ${shape.target.name} needs "${slot.key}", which cannot exist before it does.`,
        'Make one of the two without the other, or use `instantiate: { constructor: false }`.',
      );
    }
    if (slot.relation && isObject(args[slot.key])) passKey(draft, slot, args, shape);
  }
  const call = (): unknown => construct(shape, how, args, () => draft.attributes(), consumed);
  if (how && (how.method !== undefined || !how.callsConstructor)) return call();

  const lack = unfillableInputs(draft.plan.model).length > 0 && lacking(new DraftFillContext(draft));
  if (lack) throw lack;
  const whole = draft.plan.model.open ? [] : unwrapEmbeddables(draft, args, shape);
  const { keyGuards } = draft.run.env;
  for (const { key, relation } of draft.sources.order)
    if (relation && !relation.twin && (shape.takes(key) || shape.readsInto(key)))
      keyGuards.guard(draft.run, args[key], 'constructor');
  try {
    const object = call();
    for (const key of whole) consumed.delete(key);
    return object;
  } catch (error) {
    keyGuards.lift();
    if (error instanceof FactoryError) throw error;
    throw constructorFailure(draft, shape, { ...draft.attributes(), ...args }, error);
  } finally {
    keyGuards.lift();
  }
}

/** Passes the primary key of a related object, if the constructor takes the key and not the object. */
function passKey(draft: Draft, { key, relation }: Slot, args: Data, shape: ClassShape): void {
  const name = relation?.holdsKey ? key : relation?.twin;
  const target = relation?.targets[0];
  if (name === undefined || !target || (name !== key && (args[name] !== undefined || !shape.takes(name)))) return;
  args[name] = target.keyOf(args[key] as object) ?? undefined;
  if (args[name] === undefined && shape.inputs.get(name)?.needed && !draft.request.behaviour.instantiate)
    throw errors.unsavedKey(target.name, [...target.properties.values()].find(each => each.primary)?.name ?? 'id');
}

/**
 * Where the constructor makes an embeddable out of a plain value, it gets the value in place of the embeddable.
 * Returns the keys of those that were given whole, and so are to be stored as they are.
 */
function unwrapEmbeddables(draft: Draft, args: Data, shape: ClassShape): string[] {
  const whole: string[] = [];
  for (const slot of draft.sources.order) {
    const { key, property } = slot;
    if (!property?.embedding || property.embedding.list || !isObject(args[key])) continue;
    const embeddable = args[key] as Data;
    const { shape: inner, properties, name } = property.embedding.modelFor(embeddable);
    if (!inner || !shape.wraps(key, inner.target)) continue;
    const [first] = inner.parameters();
    const field = properties.size === 1 ? [...properties.keys()][0] : first && inner.keyFor(first);
    if (field === undefined) {
      throw errors.missingAttribute(
        `The constructor of ${shape.target.name} makes the ${name} in "${key}" out of a plain value, and none is known.`,
        lineToAdd(draft.plan, [key]),
      );
    }
    args[key] = embeddable[field];
    if (!draft.isFilled(slot)) whole.push(key);
  }
  return whole;
}

/** The error for a constructor that threw `cause`. Its advice names only arguments that are shown to be at fault. */
function constructorFailure(draft: Draft, shape: ClassShape, args: Data, cause: unknown): unknown {
  const message = messageOf(cause);
  if (message.startsWith('Maximum call stack')) return cause;
  const { plan } = draft;
  const isRelation = (key: string): boolean => plan.slots.get(key)?.relation !== undefined;
  const keys = [...new Set([...shape.inputs.keys(), ...Object.keys(args).filter(key => shape.takes(key))])];
  const shown = keys.length > 0 ? keys : Object.keys(args);
  const unset = shown.filter(key => args[key] === undefined || draft.isFilled(plan.slot(key)));

  const safe = mapValues(args, (value, key) => (isRelation(key) ? readOnly(value) : value));
  const accepts = (changes: Data): boolean =>
    attempt(() => construct(shape, undefined, { ...safe, ...changes }, () => ({}), new Set())) !== undefined;
  let culprits = shown.length === 1 ? unset : findCulprits(unset, accepts);
  if (culprits.length === 0) culprits = unset.filter(key => message.split(/[^\w$]+/).includes(key));

  const given = shown.map(key => `${key}: ${show(args[key], isRelation(key) && !culprits.includes(key) ? -1 : 0)}`);
  const general = unset.length > 0 ? 'Give the argument that it rejects a value. ' : '';
  return errors.constructorFailed(
    `Making a ${plan.model.name} threw: ${message}\n  Its constructor was given ${given.join(', ') || 'nothing'}.`,
    culprits.length > 0 ? lineToAdd(draft.plan, culprits) : `${general}Its stack is in this error's \`cause\`.`,
    cause,
  );
}

/** The suspects that must be replaced before the constructor accepts its arguments. */
function findCulprits(suspects: readonly string[], accepts: (changes: Data) => boolean): string[] {
  if (suspects.length === 0 || accepts({})) return [];
  const alone = suspects.filter(key => STAND_INS.some(value => accepts({ [key]: value })));
  if (alone.length > 0) return alone;
  // Several are at fault: replace all, and see which ones cannot be put back.
  for (const value of STAND_INS) {
    const acceptsWithout = (keys: readonly string[]): boolean =>
      accepts(Object.fromEntries(keys.map(key => [key, value])));
    if (acceptsWithout(suspects)) return suspects.filter(key => !acceptsWithout(suspects.filter(each => each !== key)));
  }
  return [];
}

/** A view of a related entity that ignores writes and method calls, so that a trial cannot attach anything to it. */
function readOnly(value: unknown): unknown {
  if (typeof value === 'function') return ANYTHING;
  if (isList(value)) return value.map(readOnly);
  if (!isObject(value) || isDate(value)) return value;
  return new Proxy(Object.create(Object.getPrototypeOf(value) as object | null) as object, {
    get: (_, key) => readOnly(Reflect.get(value, key)),
    set: () => true,
  });
}
