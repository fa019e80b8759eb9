import type { Recipe } from '../../definition/recipe.js';
import { lastSequenceSerial } from '../../definition/sequences.js';
import { errors } from '../../errors.js';
import type { Eventually, Pending } from '../../support/eventually.js';
import type { RunEvent } from '../../types/events.js';
import type { Draft, Form, ParentLink } from './draft.js';
import { KeyGuards } from './key-guard.js';
import type { StoredRows } from './stored-rows.js';
import { Environment } from '../plan/environment.js';
import type { ResolvedFactory } from '../plan/resolved-factory.js';
import type { Slot } from '../plan/slot.js';
import type { Link, Model } from '../model/model.js';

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

export const runListeners = new Set<(event: RunEvent) => void>();

/** Can change the attributes and parents of every object of a call. `populate` implements it. */
export interface Director {
  /** The sources that it gives to attributes which nothing has set. */
  readonly fillers: ReadonlySet<unknown>;
  /** Like `fillers`, but once evaluated they count as given, so that they replace what an initializer gives. */
  readonly timestamps: ReadonlySet<unknown>;
  /** May change the sources of an object, after the definition, the overrides and autofill have set theirs. */
  prepare(draft: Draft): Pending;
  /** An object that an association takes instead of making one. */
  supply(draft: Draft, slot: Slot, factory: ResolvedFactory): Eventually<object | undefined>;
}

/** What a strategy asks of the evaluator. */
export interface Mode {
  readonly name: string;
  readonly form: Form;
  readonly async: boolean;
  /** The instances or rows are going to be saved. */
  readonly saving: boolean;
  /** The result is the evaluated value itself, so no draft has to be kept. */
  readonly valueOnly: boolean;
  readonly director?: Director;
}

/** What a run needs from the folders above this one. */
export interface Evaluator {
  /** Makes what a recipe asks for: one object, or a list. */
  evaluate(run: Run, recipe: Recipe, parentLink?: ParentLink): Eventually<unknown>;
  /** Turns an attribute's source into its value. `below` is a lower layer's source, which this one may refine. */
  readonly resolve: (draft: Draft, slot: Slot, source: unknown, below?: unknown) => Eventually<unknown>;
  /** The final value of a slot. */
  read(draft: Draft, slot: Slot): unknown;
  /** What the class has under a key that no attribute sets. */
  readMember(draft: Draft, key: string): unknown;
  /** The saved entity that has this key. Only a strategy that saves asks the database. */
  findSaved(draft: Draft, model: Model, key: unknown): Eventually<object | undefined>;
  /** Saves the run's drafts from position `from` on at once, for `.saved()`. */
  saveNow(run: Run, from: number): Promise<void>;
}

/** One call of a strategy: the objects that it makes, the relations still to set, and what to undo if it fails. */
export class Run {
  /** The objects to save, parents before their children. */
  readonly drafts: Draft[] = [];
  links: Link[] | undefined;
  circles: (readonly Link[])[] | undefined;
  undo: (() => void)[] | undefined;
  /** The time that each draft took. Only recorded if there is a listener. */
  timings: Map<Draft, number> | undefined;
  objects = 0;
  /** The model of each plain row of `insert`, which has no class to find it by. */
  rows: Map<unknown, Model> | undefined;
  /** How many counts were drawn at random, which makes the size of a list unpredictable. */
  randomCounts = 0;
  readonly lastSequence = lastSequenceSerial();

  constructor(
    readonly env: RunEnvironment,
    readonly mode: Mode,
    readonly evaluator: Evaluator,
  ) {}

  /** Refuses the call if `more` objects would take it past the limit. */
  expect(more: number): void {
    const { objects } = this.env.limits;
    if (this.objects + more <= objects) return;
    throw errors.limitExceeded(`The call would make more than ${objects.toLocaleString('en')} objects.`, 'objects');
  }

  modelOf(value: object): Model | undefined {
    return this.rows?.get(value) ?? this.env.catalog?.find(value.constructor);
  }

  /** Rows are plain objects, which must not be mistaken for overrides. */
  isRow(value: unknown): boolean {
    return this.rows?.has(value) ?? false;
  }

  /** Undoes the run's changes to objects that it was given, and frees its unique values. */
  abandon(): void {
    for (const undo of this.undo?.splice(0).reverse() ?? []) undo();
  }
}
