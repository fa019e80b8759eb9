import { Environment } from '../plan/environment.js';
import type { ResolvedFactory } from '../plan/resolved-factory.js';
import type { Draft } from './draft.js';
import { KeyGuards } from './key-guard.js';
import type { StoredRows } from './stored-rows.js';

export interface DefaultObject {
  readonly object: object;
  readonly factory: ResolvedFactory;
  /** How many levels of isolation were open. It ends with the innermost of them. */
  readonly level: number;
}

/** The environment, with what calls share about the objects that they make. */
export abstract class RunEnvironment extends Environment {
  /** Objects of plain-data factories that `persist` has saved. Like entities, they keep their identity. */
  savedObjects = new WeakSet<object>();
  /** The drafts of objects whose factory has its own `persist` or `remove`. */
  selfSaving = new WeakMap<object, Draft>();
  /** What `createDefault` has made, oldest first. */
  defaultObjects: readonly DefaultObject[] = [];
  /** Present during a call that carries on past the rows in the database. */
  stored: StoredRows | undefined;
  readonly keyGuards = new KeyGuards();

  dropDefaults(isGone: (each: DefaultObject) => boolean): void {
    this.defaultObjects = this.defaultObjects.filter(each => !isGone(each));
  }
}
