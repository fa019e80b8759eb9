/** What this package notes about an entity. It is kept with MikroORM's own bookkeeping, so the entity gains no key. */
import { isObject } from '../../support/values.js';
import { stateOf } from './entity-state.js';

/**
 * How an unsaved entity from outside a call came into it. A `queued` one is going to be flushed by a batch or an
 * EntityManager, so, like a saved one, it must not learn of a new object that is not saved itself.
 */
type Outsider = 'given' | 'queued';

export const OUTSIDER = Symbol('outsider');
export const STUB = Symbol('stub');

interface Marks {
  [OUTSIDER]?: Outsider;
  [STUB]?: true;
}

/** Only entities have marks. A row has none, nor has whatever else a caller may pass. */
export function marksOf(value: unknown): Marks | undefined {
  return isObject(value) ? (stateOf(value) as Marks | undefined) : undefined;
}

export function mark<Key extends keyof Marks>(object: object, key: Key, value: Marks[Key]): void {
  const marks = marksOf(object);
  if (marks) marks[key] = value;
}
