import type { EntityManager, MikroORM } from '@mikro-orm/core';
import type { sequence } from './definition/sequences.js';
import type { Define } from './types/define.js';
import type { RunEvent } from './types/events.js';
import type { Strategies, Strategy } from './types/factory.js';
import type { PopulateCounts, Populated, PopulateOptions } from './types/populate.js';
import type { DatabaseAddress, SetupOptions } from './types/setup.js';
import type { LintOptions, Story } from './types/testing.js';
import type { FactorySource } from './types/names.js';
import type { Untyped } from './types/values.js';

/** The type of `Factory`. */
export interface FactoryApi extends Strategies {
  /** The same as `define`. */
  readonly define: Define;
  /** The same as `sequence`. */
  readonly sequence: typeof sequence;
  /** The ORM of `setup`; the first, if there are several. */
  readonly orm: MikroORM;
  /** That ORM's EntityManager for the current test. */
  readonly em: EntityManager;
  /** The database that this ORM is on, which is the worker's own if it has one. */
  readonly database: DatabaseAddress;
  /** The run's seed, which `FACTORY_SEED` replays. */
  readonly seed: number;
  /** Binds an ORM and loads the factory files. A second call replaces the first. */
  setup(options?: SetupOptions): Promise<void>;
  /** Undoes `setup`. It does not close the ORM. */
  teardown(): Promise<void>;
  /** The same strategies on another EntityManager. */
  using(em: EntityManager): Strategies;
  /** Draws from a registered sequence. */
  next(sequence: string): Untyped;
  /** Starts the registered sequences of these names again, and leaves the others. */
  rewindSequences(...names: string[]): void;
  /** Starts all sequences and counters again. It may be passed as a callback. */
  rewindSequences(): void;
  /** Makes `next` the number that a registered sequence uses for its next draw. */
  setSequence(name: string, next: number): void;
  /** Adds a strategy for `run`. */
  registerStrategy(name: string, strategy: Strategy): void;
  /** Starts a test's isolation and seeds its random data. */
  beginTest(title: string): Promise<void>;
  /** Takes back what the test wrote. */
  endTest(): Promise<void>;
  /** What `create` has made in this test, associations included. */
  saved(): object[];
  /** Prints the rows that the tables of these factories have now, or those of all tables. */
  printRows(...factories: FactorySource[]): Promise<void>;
  /** Deletes just what `saved` lists. */
  deleteSaved(): Promise<void>;
  /** A story by name. */
  story<State = Untyped>(name: string): Story<State>;
  /** Adds exactly so many rows of each factory or entity, related to one another, all or nothing. */
  populate(counts: PopulateCounts, options?: PopulateOptions): Promise<Populated>;
  /** Tries every factory, rolls back, and throws one error that lists all failures. */
  lint(options?: LintOptions): Promise<void>;
  /** Calls `listener` for each object that is made. Returns the function that stops it. */
  on(event: 'run', listener: (event: RunEvent) => void): () => void;
}
