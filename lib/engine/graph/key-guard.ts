import { errors } from '../../errors.js';
import { isList, isObject, type Data } from '../../support/values.js';
import type { Model } from '../model/model.js';

interface Guard {
  readonly entity: Data;
  readonly key: string;
  readonly model: Model;
  /** The ORM may read the key. */
  readonly lenient: boolean;
  readonly original: PropertyDescriptor | undefined;
}

interface Models {
  modelOf(value: object): Model | undefined;
}

/**
 * While a closure runs, the missing keys of the entities that it read throw instead of giving `undefined`.
 * A getter on the real entity does this without handing out a proxy.
 */
export class KeyGuards {
  private guards: Guard[] = [];

  /** Guards the entities in `value`, and those that their to-one relations lead to. */
  guard(models: Models, value: unknown, seen = new Set<unknown>(), lenient = false): void {
    if (!isObject(value) || seen.has(value)) return;
    seen.add(value);
    if (isList(value)) return value.forEach(item => this.guard(models, item, seen, lenient));

    const model = models.modelOf(value);
    if (!model) return;
    const entity = value as Data;
    for (const { name: key, generated, relation } of model.properties.values()) {
      if (relation && !relation.toMany) {
        const target = entity[key] as { unwrap?: () => unknown } | undefined;
        this.guard(models, target?.unwrap?.() ?? target, seen, lenient);
      }
      if (generated && !this.isGuarded(entity, key) && (entity[key] ?? null) === null)
        this.install({ entity, key, model, lenient, original: Object.getOwnPropertyDescriptor(entity, key) });
    }
  }

  /** The same for a hook or constructor, which may hand the entities to the ORM. It leaves those in `seen` alone. */
  guardFromUser(models: Models, value: unknown, seen = new Set<unknown>()): void {
    this.guard(models, value, seen, true);
  }

  /** Takes the guards off, since the ORM reads keys too. Returns the way to put them back. */
  lift(): (() => void) | undefined {
    return this.guards.length === 0 ? undefined : this.uninstallAll();
  }

  private isGuarded(entity: Data, key: string): boolean {
    return this.guards.some(guard => guard.entity === entity && guard.key === key);
  }

  private install(guard: Guard): void {
    const { entity, key, model, lenient, original } = guard;
    const get = (): unknown => {
      if (lenient && model.isReadByOrm?.(get)) return original?.get ? original.get.call(entity) : original?.value;
      throw errors.unsavedKey(model.name, key);
    };
    this.guards.push(guard);
    Reflect.defineProperty(entity, key, {
      get,
      set: (value: unknown) => {
        this.lift();
        entity[key] = value;
      },
      enumerable: false,
      configurable: true,
    });
  }

  private uninstallAll(): () => void {
    const lifted = this.guards;
    this.guards = [];
    for (const { entity, key, original } of lifted) {
      if (original) Reflect.defineProperty(entity, key, original);
      else Reflect.deleteProperty(entity, key);
    }
    return () => lifted.forEach(guard => this.install(guard));
  }
}
