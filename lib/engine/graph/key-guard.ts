import { errors } from '../../errors.js';
import { isList, isObject, type Data } from '../../support/values.js';
import { unwrapped, type Model, type ModelFinder } from '../model/model.js';

interface Guard {
  readonly entity: Data;
  readonly key: string;
  readonly model: Model;
  /** Why the property has no value. */
  readonly lack: 'unsaved' | 'unloaded' | 'onCreate';
  /** MikroORM's own reads get the real value, and do not throw. */
  readonly lenient: boolean;
  readonly original: PropertyDescriptor | undefined;
}

/** A constructor or hook may pass the entities to MikroORM. For a hook, only missing keys are guarded. */
type Reader = 'closure' | 'constructor' | 'hook';

/**
 * While a closure runs, the missing keys of the entities that it read throw instead of giving `undefined`.
 * So do their properties that are not loaded, and those that wait for `onCreate` get their value when they are read.
 * A getter on the real entity does this without handing out a proxy.
 */
export class KeyGuards {
  private guards: Guard[] = [];

  /** Guards the entities in `value`, and those that their to-one relations lead to. Skips those in `seen`. */
  guard(models: ModelFinder, value: unknown, reader: Reader, seen = new Set<unknown>()): void {
    if (!isObject(value) || seen.has(value)) return;
    seen.add(value);
    if (isList(value)) return value.forEach(item => this.guard(models, item, reader, seen));

    const model = models.modelOf(value);
    if (!model) return;
    const entity = value as Data;
    const add = (key: string, lack: Guard['lack'], lenient: boolean): void =>
      this.install({ entity, key, model, lack, lenient, original: Object.getOwnPropertyDescriptor(entity, key) });
    for (const { name: key, generated, relation } of model.properties.values()) {
      if (relation && !relation.toMany && !this.isGuarded(entity, key))
        this.guard(models, unwrapped(entity[key]), reader, seen);
      if (generated && !this.isGuarded(entity, key) && (entity[key] ?? null) === null)
        add(key, 'unsaved', reader !== 'closure');
    }
    if (reader === 'hook' || this.guards.some(guard => guard.entity === entity && guard.lack !== 'unsaved')) return;
    const { keys = [], saved } = model.pendingKeys?.(entity) ?? {};
    for (const key of keys) add(key, saved ? 'unloaded' : 'onCreate', true);
  }

  /** Removes the guards, since MikroORM reads keys too. Returns a function that puts them back. */
  lift(): (() => void) | undefined {
    return this.guards.length === 0 ? undefined : this.uninstallAll();
  }

  private isGuarded(entity: Data, key: string): boolean {
    return this.guards.some(guard => guard.entity === entity && guard.key === key);
  }

  /** Runs `onCreate` ahead of the flush, which keeps the value. */
  private fill(guard: Guard): unknown {
    const { entity, key, model } = guard;
    this.guards = this.guards.filter(each => each !== guard);
    restore(guard);
    const value = model.valueOnCreate?.(entity, key);
    const reguard = this.lift();
    model.assign(entity, key, value, false);
    reguard?.();
    return entity[key];
  }

  private install(guard: Guard): void {
    const { entity, key, model, lack, lenient, original } = guard;
    const get = (): unknown => {
      if (lenient && model.isReadByOrm?.(get)) return original?.get ? original.get.call(entity) : original?.value;
      if (lack === 'onCreate') return this.fill(guard);
      throw lack === 'unsaved' ? errors.unsavedKey(model.name, key) : notLoaded(model, key);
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
    lifted.forEach(restore);
    // A property may have got its value while the guards were off.
    const isLacking = ({ entity, key, lack }: Guard): boolean => lack === 'unsaved' || (entity[key] ?? null) === null;
    return () => lifted.filter(isLacking).forEach(guard => this.install(guard));
  }
}

function restore({ entity, key, original }: Guard): void {
  if (original) Reflect.defineProperty(entity, key, original);
  else Reflect.deleteProperty(entity, key);
}

function notLoaded({ name }: Model, key: string): Error {
  return errors.invalidInput(
    `${name}.${key} was read, but it is not loaded: that ${name} was given by its key, or loaded in part.`,
    `Give the loaded entity, as \`await em.findOneOrFail(${name}, key)\` returns it.`,
  );
}
