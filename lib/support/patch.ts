export type Restore = () => void;

/** Wraps a method until the returned function is called. Patches on one method may be taken off in any order. */
export function patch<T extends object, K extends keyof T>(target: T, key: K, wrap: (original: T[K]) => T[K]): Restore {
  const owned = Object.hasOwn(target, key);
  const original = target[key];
  let current = wrap(original);
  const method = function (this: unknown, ...args: unknown[]): unknown {
    return (current as (...args: unknown[]) => unknown).apply(this, args);
  };
  target[key] = method as T[K];

  const unhook = (): void => {
    if (owned) target[key] = original;
    else Reflect.deleteProperty(target, key);
    buried.get(target[key] as object)?.();
  };
  return () => {
    current = original;
    if (target[key] === method) unhook();
    else buried.set(method, unhook);
  };
}

/** Patches that were restored while a later one still covered them. */
const buried = new WeakMap<object, Restore>();

export function restoreAll(restores: Restore[]): void {
  for (const restore of restores.splice(0).reverse()) restore();
}

const shared = new WeakMap<object, { users: number; restores: Restore[] }>();

/** Puts patches on a class that many use, once, and takes them off when the last has called the returned function. */
export function patchOnce(prototype: object, install: () => Restore[]): Restore {
  const patches = shared.get(prototype) ?? { users: 0, restores: install() };
  shared.set(prototype, patches);
  patches.users++;
  return () => {
    if (--patches.users > 0) return;
    shared.delete(prototype);
    restoreAll(patches.restores);
  };
}
