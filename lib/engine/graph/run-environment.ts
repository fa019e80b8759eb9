import { Environment } from '../plan/environment.js';
import type { Draft } from './draft.js';
import { KeyGuards } from './key-guard.js';

/** The environment, with what calls share about the objects that they make. */
export abstract class RunEnvironment extends Environment {
  /** Objects of plain-data factories that `persist` has saved. Like entities, they keep their identity. */
  savedObjects = new WeakSet<object>();
  /** The drafts of objects whose factory has its own `persist` or `remove`. */
  selfSaving = new WeakMap<object, Draft>();
  readonly keyGuards = new KeyGuards();
}
