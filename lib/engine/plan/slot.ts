import type { Counter } from '../../definition/sequences.js';
import type { Counters } from '../../definition/traits.js';
import type { ResolvedFactory } from './resolved-factory.js';
import type { Property, Relation } from '../model/model.js';
import type { KeyReference } from '../model/references.js';

/** An attribute goes into the result; an input (a transient or a pivot column) does not; an unknown key is yet to be checked. */
export type SlotRole = 'attribute' | 'input' | 'unknown';

/** One key of one plan. Objects keep their values in arrays, by the slot's index. */
export class Slot {
  readonly relation: Relation | undefined;
  /** The slot is a relation or embeddable, so a plain object given for it means overrides. */
  readonly structured: boolean;
  /** The relation or embeddable holds a list. Absent for any other slot. */
  readonly toMany: boolean | undefined;
  /** A definition or trait has this key. */
  named = false;
  /** The value needs its owner, so it is made after the owner is. */
  late = false;
  /** The relation that this plain property holds the key of. */
  twinOf: Slot | undefined;
  /** Set if this plain property holds the key of an entity, with no relation on its column. */
  reference: KeyReference | undefined;
  /** The factory of an association that names none. */
  defaultFactory: ResolvedFactory | undefined;
  /** Caches the counter of the last sequence that a function wrote for this slot, with its lookup keys. */
  lastInline: { readonly counters: Counters; readonly code: string; readonly counter: Counter } | undefined;
  private knownInner: Slot | undefined;

  constructor(
    readonly key: string,
    readonly index: number,
    public role: SlotRole,
    readonly property?: Property,
  ) {
    this.relation = property?.relation;
    this.toMany = property?.relation?.toMany ?? property?.embedding?.list;
    this.structured = Boolean(property?.relation ?? property?.embedding);
  }

  /** The key is known, and is not a relation, an embeddable or a relation's foreign key. */
  get isPlain(): boolean {
    return this.role !== 'unknown' && !this.structured && !this.twinOf;
  }

  /** The slot for evaluating markers that are nested in this slot's value. It has no index. */
  get inner(): Slot {
    return (this.knownInner ??= new Slot(this.key, -1, 'attribute'));
  }
}

export function isPivotKey(key: string): boolean {
  return key === 'pivot' || key.startsWith('pivot.');
}
