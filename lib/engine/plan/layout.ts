import type { Data } from '../../support/values.js';
import type { Slot } from './slot.js';

/** Turns values by slot into an object. */
export interface Layout {
  readonly slots: readonly Slot[];
  readonly make: (values: readonly unknown[]) => Data;
}

/** The objects of a plan have few sets of keys, unless these come from data. Compiling would not pay there. */
const MOST_LAYOUTS = 8;

/** The layouts of one plan, by the order in which an object's slots were written. */
export class Layouts {
  private readonly known: { readonly order: readonly Slot[]; readonly layout: Layout }[] = [];

  for(order: readonly Slot[]): Layout | undefined {
    for (const each of this.known) if (isSameOrder(each.order, order)) return each.layout;
    // An unknown key may yet turn out to be an attribute.
    if (this.known.length === MOST_LAYOUTS || order.some(slot => slot.role === 'unknown')) return undefined;
    const layout = compileLayout(order.filter(slot => slot.role === 'attribute'));
    this.known.push({ order: [...order], layout });
    return layout;
  }
}

function isSameOrder(first: readonly Slot[], second: readonly Slot[]): boolean {
  if (first.length !== second.length) return false;
  for (let i = 0; i < first.length; i++) if (first[i] !== second[i]) return false;
  return true;
}

/**
 * Compiles an object literal. Adding keys one by one makes `build` a quarter slower for a plain object.
 * Keys are quoted and values are only referred to, so nothing that a user wrote becomes code.
 */
function compileLayout(slots: readonly Slot[]): Layout {
  // In a literal, only a computed `__proto__` is an ordinary key.
  const keyOf = ({ key }: Slot): string => (key === '__proto__' ? '["__proto__"]' : JSON.stringify(key));
  const entries = slots.map(slot => `${keyOf(slot)}: values[${slot.index}]`);
  // eslint-disable-next-line @typescript-eslint/no-implied-eval
  return { slots, make: new Function('values', `return { ${entries.join(', ')} };`) as Layout['make'] };
}
