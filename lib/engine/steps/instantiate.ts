import type { Construction } from '../../definition/behaviour.js';
import { errors } from '../../errors.js';
import type { Pending } from '../../support/eventually.js';
import { isObject, show, type Data } from '../../support/values.js';
import { awaited } from '../values/user-code.js';
import { readQuietly, type ClassShape } from '../model/class-shape.js';
import { collect } from './collect.js';
import { construct } from '../model/construct.js';
import { Draft } from '../graph/draft.js';

/** One instance in the making. */
interface Making {
  readonly draft: Draft;
  readonly attributes: Data;
  readonly unshield: ((object: object) => void) | undefined;
  /** The keys that a constructor took. */
  consumed: Set<string> | undefined;
}

/** Makes a draft's instance, and assigns the attributes that making it did not use. */
export function instantiate(draft: Draft): Pending {
  const { instantiate: how } = draft.request.behaviour;
  const attributes = collect(draft, typeof how === 'function' || how?.method !== undefined);
  const making: Making = { draft, attributes, unshield: draft.plan.model.shield(attributes), consumed: undefined };
  const made = typeof how === 'function' ? how(attributes, draft.context) : newInstance(making, how);
  const object = awaited(draft, made, '`instantiate`');
  return object instanceof Promise ? object.then(finish.bind(undefined, making)) : finish(making, object);
}

function finish(making: Making, object: unknown): undefined {
  if (!isObject(object)) throw errors.invalidInput(`\`instantiate\` returned ${show(object)}.`, 'Return the object.');
  const { draft } = making;
  const { instantiate: how } = draft.request.behaviour;
  draft.object = object;
  draft.plan.model.prepare(object);
  if (typeof how !== 'function') assignRest(making, object, how?.force ?? false);
  making.unshield?.(object);
  return undefined;
}

function newInstance(making: Making, how: Construction | undefined): unknown {
  const shape = making.draft.plan.model.shape as ClassShape;
  return !how && shape.parameters().length === 0 ? new shape.target() : callConstructor(making, shape, how);
}

function callConstructor(making: Making, shape: ClassShape, how: Construction | undefined): unknown {
  const { draft } = making;
  const args = { ...making.attributes };
  for (const slot of draft.sources.order) {
    const value = draft.values[slot.index];
    if (value instanceof Draft && how?.callsConstructor !== false && shape.takesByName(slot.key)) {
      throw errors.cycle(
        `The constructor of ${shape.target.name} needs "${slot.key}", which cannot exist before it does.`,
        'Make one of the two without the other, or use `instantiate: { constructor: false }`.',
      );
    }
    if (slot.relation?.holdsKey && isObject(args[slot.key]))
      args[slot.key] = slot.relation.targets[0]?.keyOf(value as object);
  }
  return construct(shape, how, args, () => draft.attributes(), (making.consumed = new Set()));
}

function assignRest({ draft, attributes, consumed }: Making, object: object, force: Construction['force']): void {
  const { model } = draft.plan;
  for (const slot of draft.sources.order) {
    const { key } = slot;
    const value = attributes[key];
    if (slot.role !== 'attribute' || (slot.relation && isObject(value)) || !Object.hasOwn(attributes, key)) continue;
    // A subclass's field initializers run after a base constructor, and wipe what it assigned.
    if (consumed?.has(key) && !(Object.hasOwn(object, key) && readQuietly(object, key) === undefined)) continue;
    if (draft.isFilled(slot) && (readQuietly(object, key) ?? null) !== null && !slot.structured) continue;
    model.assign(object, key, value, typeof force === 'boolean' ? force : force.includes(key));
  }
}
