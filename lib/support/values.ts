import { inspect, types } from 'node:util';

export type Data = Record<string, unknown>;
export type Class = new (...args: unknown[]) => object;

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function isConstant(value: unknown): boolean {
  return value !== undefined && typeof value !== 'object' && typeof value !== 'function';
}

export function isData(value: unknown): value is Data {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // The last test accepts literals from another realm, as under Jest.
  return (
    prototype === Object.prototype ||
    prototype === null ||
    (Object.getPrototypeOf(prototype) === null && 'isPrototypeOf' in (prototype as object))
  );
}

export function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}

export function isDate(value: unknown): value is Date {
  return types.isDate(value);
}

export function isIterable(value: unknown): value is Iterable<unknown> {
  return isObject(value) && Symbol.iterator in value;
}

/** Tells a class from a callback. Classes compiled down to functions show by what is on their prototype. */
export function isClass(value: unknown): value is Class {
  if (typeof value !== 'function' || !value.prototype) return false;
  return (
    Function.prototype.toString.call(value).startsWith('class') || Reflect.ownKeys(value.prototype as object).length > 1
  );
}

export function toList<T>(value: T | readonly T[] | undefined): readonly T[] {
  if (value === undefined) return [];
  return isList(value) ? value : [value];
}

/** Assigns a key that came from outside: `__proto__` becomes an ordinary own property. */
export function put(data: Data, key: string, value: unknown): void {
  if (key === '__proto__') defineValue(data, key, value);
  else data[key] = value;
}

export function defineValue(object: object, key: string, value: unknown): void {
  Reflect.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

export function mapValues(data: object, map: (value: unknown, key: string) => unknown): Data {
  const result: Data = {};
  for (const [key, value] of Object.entries(data)) put(result, key, map(value, key));
  return result;
}

export function findDescriptor(object: object | null, key: string): TypedPropertyDescriptor<unknown> | undefined {
  if (object === null || object === Object.prototype) return undefined;
  return (
    Object.getOwnPropertyDescriptor(object, key) ?? findDescriptor(Object.getPrototypeOf(object) as object | null, key)
  );
}

/** The value under `key`, made on first use. */
export function remember<K, V>(
  cache: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  let value = cache.get(key);
  if (value === undefined) cache.set(key, (value = make()));
  return value;
}

/** A value that is made on first use. */
export function lazily<T>(make: () => T): () => T {
  let made: { readonly value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** A value as it reads in a message. */
export function show(value: unknown, depth = 1): string {
  return inspect(value, { depth, breakLength: Infinity, maxArrayLength: 5, maxStringLength: 80 });
}

export function messageOf(error: unknown): string {
  if (!isObject(error) || !('message' in error)) return String(error);
  // A refused connection arrives as an AggregateError with no message of its own.
  return String(error.message) || ('code' in error ? String(error.code) : show(error));
}

export function codeOf(error: unknown): unknown {
  return isObject(error) && 'code' in error ? error.code : undefined;
}
