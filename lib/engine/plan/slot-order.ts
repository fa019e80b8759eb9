import type { Data } from '../../support/values.js';
import type { Slot } from './slot.js';

/** Makes an object from an array of values that is indexed by slot. */
export interface Layout {
  readonly slots: readonly Slot[];
  readonly make: (values: readonly unknown[]) => Data;
}

/** Limits for each plan. Keys that come from data can form endless orders, which are not worth caching or compiling. */
const MOST_SHARED = 200;
const MOST_LAYOUTS = 8;

/** Slots in the order in which they were first written. Objects that write the same keys share one, and its layout. */
export class SlotOrder {
  /** The last result of `with`, which the next object most likely needs too. */
  next: SlotOrder | undefined = undefined;
  private longer: Map<Slot, SlotOrder> | undefined = undefined;
  private knownLayout: Layout | undefined = undefined;

  constructor(
    readonly slots: Slot[] = [],
    readonly last?: Slot,
    /** How many more orders and layouts the plan may cache. Null if this order belongs to one object. */
    private readonly budget: { shared: number; layouts: number } | null = {
      shared: MOST_SHARED,
      layouts: MOST_LAYOUTS,
    },
  ) {}

  with(slot: Slot): SlotOrder {
    return this.next?.last === slot ? this.next : this.branch(slot);
  }

  /** The order for a copy of `Sources`. An unshared order is changed in place, so it is copied. */
  forCopy(): SlotOrder {
    return this.budget ? this : new SlotOrder([...this.slots], this.last, null);
  }

  get layout(): Layout | undefined {
    return this.knownLayout ?? this.compile();
  }

  private branch(slot: Slot): SlotOrder {
    const { budget, slots } = this;
    if (!budget) {
      slots.push(slot);
      return this;
    }
    let order = this.longer?.get(slot);
    if (!order) {
      if (budget.shared === 0) return new SlotOrder([...slots, slot], slot, null);
      budget.shared--;
      (this.longer ??= new Map()).set(slot, (order = new SlotOrder([...slots, slot], slot, budget)));
    }
    return (this.next = order);
  }

  private compile(): Layout | undefined {
    const { budget, slots } = this;
    // An unknown key may yet turn out to be an attribute.
    if (!budget?.layouts || slots.some(slot => slot.role === 'unknown')) return undefined;
    budget.layouts--;
    return (this.knownLayout = compileLayout(slots.filter(slot => slot.role === 'attribute')));
  }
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
