import type { Entry } from './definition/registry.js';
import { RunEnvironment } from './engine/graph/run-environment.js';
import { errors } from './errors.js';
import { looksLikeEntity } from './orm/base/entity-marks.js';
import type { Database, Databases } from './orm/mapping/database.js';
import { Routing } from './orm/write/routing.js';
import type { Restore } from './support/patch.js';
import type { SetupOptions } from './types/setup.js';

/** Everything that `setup` makes and `teardown` drops. */
export class State extends RunEnvironment {
  declare catalog: Databases | undefined;
  options: SetupOptions = {};
  seed = 0;
  /** The factory files are loaded. */
  ready = false;
  /** What the factory files registered. */
  readonly loaded: Entry[] = [];
  /** What `create` has made in the current test, in the order of saving. */
  saved: object[] = [];
  /** The `saved` list of each level of isolation around the current test, outermost first. */
  readonly savedAround: object[][] = [];
  /** What stories have been loaded, by level of isolation. */
  readonly stories = [
    new Map<string, { loading: Promise<unknown>; pools: Map<string, unknown[]>; done?: { value: unknown } }>(),
  ];
  /** Sends the statements of hooks through the transaction of the save that is in progress. */
  readonly routing = new Routing();
  /** Run by `teardown`, last first. */
  readonly cleanups: (Restore | (() => Promise<void>))[] = [];

  looksLikeEntity(target: unknown): boolean {
    return looksLikeEntity(target);
  }

  /** The ORMs that have a connection. */
  get databases(): readonly Database[] {
    return this.catalog?.all.filter(database => database.connected) ?? [];
  }

  requireDatabases(purpose: string): readonly [Database, ...Database[]] {
    const [first, ...rest] = this.databases;
    if (!first) throw errors.notSetUp(`${purpose} needs a database, and none is set up.`);
    return [first, ...rest];
  }
}

export let state = new State();

export function replaceState(next: State): void {
  // An object outlives the `setup` that it was made under, and can still be saved or removed.
  next.savedObjects = state.savedObjects;
  next.selfSaving = state.selfSaving;
  state = next;
}
