import type { Construction } from '../../definition/behaviour.js';
import { errors, FactoryError } from '../../errors.js';
import { isObject, type Data } from '../../support/values.js';
import { Draft } from '../graph/draft.js';
import { DraftFillContext } from '../graph/fill-context.js';
import type { ClassShape } from '../model/class-shape.js';
import { construct } from '../model/construct.js';
import { lacking, lineToAdd, unfillableInputs } from '../model/lacking.js';
import type { Slot } from '../plan/slot.js';
import { constructorFailure } from './constructor-failure.js';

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
        lineToAdd(new DraftFillContext(draft), [key]),
      );
    }
    args[key] = embeddable[field];
    if (!draft.isFilled(slot)) whole.push(key);
  }
  return whole;
}
