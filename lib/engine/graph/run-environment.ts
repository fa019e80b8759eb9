import { Environment } from '../plan/environment.js';
import type { ResolvedFactory } from '../plan/resolved-factory.js';
import type { Draft } from './draft.js';
import { KeyGuards } from './key-guard.js';
import type { StoredRows } from './stored-rows.js';

export interface DefaultObject {
  readonly object: object;
  readonly factory: ResolvedFactory;
  /** How many levels of isolation were open when it was made. It is dropped when the innermost of them closes. */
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
  /** Set during a call that must avoid the unique values of rows that are already in the database. */
  stored: StoredRows | undefined;
  readonly keyGuards = new KeyGuards();

  dropDefaults(isGone: (each: DefaultObject) => boolean): void {
    this.defaultObjects = this.defaultObjects.filter(each => !isGone(each));
  }
}
