import { isEntity, isSaved, stateOf } from '../base/entity-state.js';
import type { MappedProperty } from './properties.js';
import { isStub } from './stubs.js';
import { readQuietly } from '../../engine/model/trials.js';

/** References to which `fillReference` has copied the columns of an inserted row. */
export const rowReferences = new WeakSet<object>();

/** Tells which properties of an entity read as `undefined` though its row has, or will have, a value. */
export class PendingKeys {
  private readonly stored: readonly MappedProperty[];
  private readonly neverNull: readonly MappedProperty[];
  private readonly onCreate: readonly MappedProperty[];

  constructor(properties: Iterable<MappedProperty>) {
    this.stored = [...properties].filter(
      ({ prop, relation, primary, generated }) =>
        !primary && !generated && prop.persist !== false && (!relation || (relation.owning && !relation.toMany)),
    );
    this.neverNull = this.stored.filter(({ prop }) => !prop.nullable);
    this.onCreate = this.stored.filter(({ prop }) => prop.onCreate);
  }

  of(entity: object): { keys: string[]; saved: boolean } | undefined {
    if (!isEntity(entity) || isStub(entity)) return undefined;
    const saved = isSaved(entity);
    const isKnown = stateOf(entity).__initialized || rowReferences.has(entity);
    const candidates = saved ? (isKnown ? this.neverNull : this.stored) : this.onCreate;
    const keys = candidates.filter(({ name }) => readQuietly(entity, name) === undefined).map(({ name }) => name);
    return keys.length > 0 ? { keys, saved } : undefined;
  }
}
