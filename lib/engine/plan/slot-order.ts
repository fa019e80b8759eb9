import { compileLayout, type Layout } from './layout.js';
import type { Slot } from './slot.js';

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
