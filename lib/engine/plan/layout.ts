import type { Data } from '../../support/values.js';
import type { Slot } from './slot.js';

/** Makes an object from an array of values that is indexed by slot. */
export interface Layout {
  readonly slots: readonly Slot[];
  readonly make: (values: readonly unknown[]) => Data;
}

/**
 * Compiles an object literal. Adding keys one by one makes `build` a quarter slower for a plain object.
 * Keys are quoted and values are only referred to, so nothing that a user wrote becomes code.
 */
export function compileLayout(slots: readonly Slot[]): Layout {
  // In a literal, only a computed `__proto__` is an ordinary key.
  const keyOf = ({ key }: Slot): string => (key === '__proto__' ? '["__proto__"]' : JSON.stringify(key));
  const entries = slots.map(slot => `${keyOf(slot)}: values[${slot.index}]`);
  // eslint-disable-next-line @typescript-eslint/no-implied-eval
  return { slots, make: new Function('values', `return { ${entries.join(', ')} };`) as Layout['make'] };
}
