import { Association, Marker, Refinement } from '../../definition/markers.js';
import { NONE } from '../../definition/recipe.js';
import { isData, isList, mapValues, type Data } from '../../support/values.js';
import type { Layout, SlotOrder } from './slot-order.js';
import type { Plan } from './plan.js';
import type { Slot } from './slot.js';

/** A source that keeps the lower layer's source, since it may need it. */
export abstract class Stacked extends Marker {
  constructor(
    readonly top: unknown,
    readonly below: unknown,
  ) {
    super();
  }
}

/** A value on top of an association or embeddable, which it may refine rather than replace. */
export class Layered extends Stacked {}

/** A closure that replaces a lower layer's value, and may read that value through `self`. */
export class Replacing extends Stacked {}

/** Layers of attributes, flattened: for each slot, the unevaluated value that wins. */
export class Sources {
  /** Some key may be unknown. */
  hasUnknownKeys: boolean;
  readonly bySlot: unknown[];
  private written: SlotOrder;

  constructor(
    readonly plan: Plan,
    base?: Sources,
  ) {
    this.bySlot = base?.order.length ? base.bySlot.slice() : new Array<unknown>(plan.slots.size);
    this.written = base ? base.written.forCopy() : plan.emptyOrder;
    this.hasUnknownKeys = base ? base.hasUnknownKeys : false;
  }

  /** The slots that have a value, in the order in which they were first written. */
  get order(): readonly Slot[] {
    return this.written.slots;
  }

  /** The compiled object literal for these slots, if there is one. */
  get layout(): Layout | undefined {
    return this.hasUnknownKeys ? undefined : this.written.layout;
  }

  /** `declared` layers are the factory's own; the slots that others set are added to `given`. */
  apply(layer: Data, declared: boolean, given?: Set<Slot>): void {
    for (const key in layer) {
      const likely = this.written.next?.last;
      const slot = likely?.key === key ? likely : this.plan.slot(key);
      const source = layer[key];
      if (slot.role === 'unknown') this.noteUnknown(slot, declared);
      if (source === undefined) continue;
      this.place(slot, source);
      given?.add(slot);
    }
  }

  place(slot: Slot, source: unknown): void {
    const below = this.bySlot[slot.index];
    if (below === undefined) this.written = this.written.with(slot);
    else if (this.plan.factory.schema) source = merged(below, source);
    if (below !== undefined && (typeof below === 'object' || slot.structured) && refines(slot, source, below))
      source = new Layered(source, below);
    // A collection that nothing has set is empty, so that the first closure can add to it like any other.
    else if (typeof source === 'function' && (below !== undefined || slot.relation?.toMany))
      source = new Replacing(source, below === undefined ? NONE : below);
    this.bySlot[slot.index] = source;
    if (slot.twinOf) this.place(slot.twinOf, (self: Data) => self[slot.key]);
  }

  private noteUnknown(slot: Slot, declared: boolean): void {
    slot.named ||= declared;
    if (declared && this.plan.model.open) slot.role = 'attribute';
    else this.hasUnknownKeys = true;
  }
}

/** The nested objects of a schema are overridden property by property. */
function merged(below: unknown, top: unknown): unknown {
  if (!isData(below) || !isData(top)) return top === undefined ? below : top;
  return { ...below, ...mapValues(top, (value, key) => merged(below[key], value)) };
}

function refines(slot: Slot, source: unknown, below: unknown): boolean {
  if (!slot.structured && !(below instanceof Association || below instanceof Layered || below instanceof Refinement))
    return false;
  return isData(source) || isList(source) || source instanceof Refinement || typeof source === 'function';
}
