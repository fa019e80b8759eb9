import type { Faker } from '@faker-js/faker';
import { toRecipe } from '../../definition/arguments.js';
import { Association } from '../../definition/markers.js';
import { errors } from '../../errors.js';
import { drawTime } from '../../values/believable/dates.js';
import { FAKES } from '../../support/fakes.js';
import { isData, isObject, mapValues, show, type Data } from '../../support/values.js';
import type { Untyped } from '../../types/values.js';
import { Computed, type FillContext } from '../model/computed.js';

const SIMPLE_KINDS = new Map<string, (faker: Faker) => unknown>([
  ...(['string', 'text', 'email', 'integer', 'boolean'] as const).map(kind => [kind, FAKES[kind]] as const),
  ['date', faker => new Date(drawTime(faker, 'other'))],
]);

/**
 * Turns short strings into generated values: `'string'`, `'text'`, `'email'`, `'integer'`, `'boolean'`, `'date'`,
 * a faker path, `'factory|User'` and `'call|staticMethod|kind'`. Any other value is itself.
 */
export function kinds<K extends string>(attributes: Record<K, unknown>): Record<K, Untyped> {
  if (!isData(attributes))
    throw errors.invalidInput(
      `\`kinds\` was given ${show(attributes)}.`,
      "Pass an object, such as `{ name: 'string' }`.",
    );
  return toKinds(attributes) as Record<K, Untyped>;
}

export function toKinds(attributes: Data): Data {
  return mapValues(attributes, kind => {
    if (typeof kind !== 'string') return kind;
    const factory = /^factory[|:](\S+)$/.exec(kind)?.[1];
    return factory ? new Association(toRecipe(factory, [])) : new Computed(context => generate(kind, context));
  });
}

function generate(kind: string, context: FillContext): unknown {
  const simple = SIMPLE_KINDS.get(kind);
  if (simple) return simple(context.faker);

  const [, method, argument] = /^call\|([^|]+)(?:\|(.+))?$/.exec(kind) ?? [];
  if (method) {
    const { shape, name } = context.model;
    const call: unknown = shape && Reflect.get(shape.target, method);
    if (typeof call !== 'function')
      throw errors.invalidInput(`${name} has no static method "${method}".`, `Correct the kind '${kind}'.`);
    return call.apply(shape?.target, argument === undefined ? [] : [generate(argument, context)]);
  }

  const [, topic, entry] = /^([a-z]\w*)\.([a-z]\w*)$/.exec(kind) ?? [];
  if (!topic || !entry || entry in Object.prototype) return kind;
  const module: unknown = Reflect.get(context.faker, topic);
  const fake: unknown = isObject(module) && Reflect.get(module, entry);
  return typeof fake === 'function' ? fake.call(module) : kind;
}
