import { errors } from '../../errors.js';
import { isList, isObject, type Data } from '../../support/values.js';
import type { Run } from './run.js';

interface Guard {
  readonly entity: Data;
  readonly key: string;
  readonly model: string;
  readonly original: PropertyDescriptor | undefined;
}

/**
 * While a closure runs, the missing keys of the entities that it read throw instead of giving `undefined`.
 * A getter on the real entity does this without handing out a proxy.
 */
let guards: Guard[] = [];

export function guardKeys(run: Run, value: unknown, seen = new Set<unknown>()): void {
  if (!isObject(value) || seen.has(value)) return;
  seen.add(value);
  if (isList(value)) return value.forEach(item => guardKeys(run, item, seen));

  const model = run.modelOf(value);
  if (!model) return;
  const entity = value as Data;
  for (const { name: key, generated, relation } of model.properties.values()) {
    if (relation && !relation.toMany) {
      const target = entity[key] as { unwrap?: () => unknown } | undefined;
      guardKeys(run, target?.unwrap?.() ?? target, seen);
    }
    if (
      !generated ||
      guards.some(guard => guard.entity === entity && guard.key === key) ||
      (entity[key] ?? null) !== null
    )
      continue;
    install({ entity, key, model: model.name, original: Object.getOwnPropertyDescriptor(entity, key) });
  }
}

function install(guard: Guard): void {
  const { entity, key, model } = guard;
  guards.push(guard);
  Reflect.defineProperty(entity, key, {
    get() {
      throw errors.unsavedKey(model, key);
    },
    set(value: unknown) {
      liftGuards();
      entity[key] = value;
    },
    enumerable: false,
    configurable: true,
  });
}

/** Takes the guards off, since MikroORM reads keys too. Returns the way to put them back. */
export function liftGuards(): (() => void) | undefined {
  if (guards.length === 0) return undefined;
  const lifted = guards;
  guards = [];
  for (const { entity, key, original } of lifted) {
    if (original) Reflect.defineProperty(entity, key, original);
    else Reflect.deleteProperty(entity, key);
  }
  return () => lifted.forEach(install);
}
