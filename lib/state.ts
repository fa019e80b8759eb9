import { createHash } from 'node:crypto';
import type { Entry } from './definition/registry.js';
import { RunEnvironment } from './engine/graph/run.js';
import type { Model } from './engine/model/model.js';
import type { Draft } from './engine/graph/draft.js';
import { errors } from './errors.js';
import { looksLikeEntity } from './orm/base/core.js';
import type { Database, Databases } from './orm/mapping/database.js';
import type { PlainReferences } from './orm/mapping/references.js';
import type { Restore } from './support/patch.js';
import type { SetupOptions } from './types/setup.js';

/** How many rows of a test are listed with the name of their factory. */
const MOST_NAMED = 10_000;

/** Everything that `setup` makes and `teardown` drops. */
export class State extends RunEnvironment {
  declare catalog: Databases | undefined;
  declare references: PlainReferences | undefined;
  readonly looksLikeEntity = looksLikeEntity;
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
  /** Which factory made each object that the current test saved. Absent where nothing will show it. */
  made: { object: object; model: Model; factory: string }[] | undefined;
  /** The runner's id for this worker, if it has databases of its own. */
  worker = '';
  /** What stories have been loaded, by level of isolation. */
  readonly stories = [
    new Map<string, { loading: Promise<unknown>; pools: Map<string, unknown[]>; done?: { value: unknown } }>(),
  ];
  /** Run by `teardown`, last first. */
  readonly cleanups: (Restore | (() => Promise<void>))[] = [];

  noteMade(items: readonly { readonly draft: Draft; readonly model: Model }[]): void {
    const { made } = this;
    if (!made) return;
    for (const { draft, model } of items.slice(0, MOST_NAMED - made.length))
      made.push({ object: draft.object as object, model, factory: draft.plan.factory.name });
  }

  /** Seeds the random data from the run's seed and a title. */
  seedFor(title: string): Promise<void> {
    return this.random.seed([this.seed, createHash('sha1').update(title).digest().readUInt32BE()]);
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
