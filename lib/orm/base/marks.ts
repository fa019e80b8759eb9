/** Flags that this package sets on an entity. They live on MikroORM's `__helper`, so the entity gains no property. */
import { isObject } from '../../support/values.js';
import { stateOf } from './entity-state.js';

/**
 * An unsaved entity that the call did not make: `given` by the caller, or `queued` for the flush of a batch or an
 * EntityManager. A new object is kept out of a queued entity's inverse side, or that flush would insert it.
 */
type Outsider = 'given' | 'queued';

export const OUTSIDER = Symbol('outsider');
export const STUB = Symbol('stub');

interface Marks {
  [OUTSIDER]?: Outsider;
  [STUB]?: true;
}

/** Gives nothing for a value that is no entity, such as a plain row. */
export function marksOf(value: unknown): Marks | undefined {
  return isObject(value) ? (stateOf(value) as Marks | undefined) : undefined;
}

export function mark<Key extends keyof Marks>(object: object, key: Key, value: Marks[Key]): void {
  const marks = marksOf(object);
  if (marks) marks[key] = value;
}
