import type { Construction } from '../../definition/behaviour.js';
import { errors } from '../../errors.js';
import { defineValue, findDescriptor, type Data } from '../../support/values.js';
import type { ClassShape } from './class-shape.js';

/**
 * Calls a constructor or static method with its arguments by name, or with one props object.
 * `consumed` receives the keys that it took; `inputs` can be asked for by name but are left out of a props object.
 */
export function construct(
  shape: ClassShape,
  how: Construction | undefined,
  attributes: Data,
  inputs: () => Data,
  consumed: Set<string>,
): unknown {
  const { target } = shape;
  const method = how?.method === undefined ? undefined : (Reflect.get(target, how.method) as unknown);
  if (how?.method !== undefined && typeof method !== 'function') {
    throw errors.invalidInput(
      `${target.name} has no static method "${how.method}".`,
      'Correct `instantiate: { method }`.',
    );
  }
  if (!method && how?.callsConstructor === false) return Object.create(target.prototype as object);

  const parameters = shape.parameters(how?.method);
  const named = parameters.length > 0 ? { ...inputs(), ...attributes } : attributes;
  let props: Data | undefined;
  const args = parameters.map(parameter => {
    const key = shape.keyFor(parameter, name => Object.hasOwn(named, name));
    if (key === undefined)
      return shape.isPropsObject(parameter, parameters) ? (props ??= watch(attributes, consumed)) : undefined;
    consumed.add(key);
    return named[key];
  });
  const object: unknown = typeof method === 'function' ? method.apply(target, args) : new target(...args);
  // The object may keep its props, so they become plain data again.
  if (props)
    for (const key of Object.keys(props))
      if (Object.getOwnPropertyDescriptor(props, key)?.get) defineValue(props, key, attributes[key]);
  return object;
}

function watch(attributes: Data, read: Set<string>): Data {
  const props: Data = {};
  for (const [key, value] of Object.entries(attributes)) {
    Object.defineProperty(props, key, {
      get: () => (read.add(key), value),
      set: (changed: unknown) => defineValue(props, key, changed),
      enumerable: true,
      configurable: true,
    });
  }
  return props;
}

/** Sets a value without calling a setter: in the backing field `_name` if there is one, else as an own property. */
export function forceValue(object: object, key: string, value: unknown): void {
  if (hasBackingField(object, key)) (object as Data)[`_${key}`] = value;
  else defineValue(object, key, value);
}

export function hasBackingField(object: object, key: string): boolean {
  const getter = findDescriptor(Object.getPrototypeOf(object) as object | null, key)?.get;
  return getter !== undefined && (`_${key}` in object || getter.toString().includes(`_${key}`));
}

export function isReadOnly(prototype: object, key: string): boolean {
  const descriptor = findDescriptor(prototype, key);
  return descriptor?.get !== undefined && descriptor.set === undefined;
}
