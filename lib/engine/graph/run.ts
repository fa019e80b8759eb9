import type { Recipe } from '../../definition/recipe.js';
import { lastSequenceSerial } from '../../definition/sequences.js';
import { errors } from '../../errors.js';
import type { Eventually } from '../../support/eventually.js';
import type { Draft, ParentLink } from './draft.js';
import type { Environment } from '../plan/environment.js';
import type { Link, Model } from '../model/model.js';

/** What an object becomes. */
export type Form = 'instance' | 'stub' | 'attributes' | 'row';

/** What a strategy asks of the evaluator. */
export interface Mode {
  readonly name: string;
  readonly form: Form;
  readonly async: boolean;
  /** The instances or rows are going to be saved. */
  readonly saving: boolean;
  /** The result is what was evaluated, as it is, so no draft need be kept. */
  readonly valueOnly: boolean;
}

export type Evaluate = (run: Run, recipe: Recipe, origin?: ParentLink) => Eventually<unknown>;

/** One call of a strategy: the graph that it makes, and what is left to do about that graph. */
export class Run {
  /** The objects to save, parents before their children. */
  readonly drafts: Draft[] = [];
  links: Link[] | undefined;
  circles: (readonly Link[])[] | undefined;
  undo: (() => void)[] | undefined;
  /** Every draft with its time, when someone listens. */
  timings: Map<Draft, number> | undefined;
  objects = 0;
  /** The plain rows of `insert`, which cannot say for themselves what they are. */
  rows: Map<unknown, Model> | undefined;
  /** How many counts were drawn at random, which makes the size of a list unpredictable. */
  randomCounts = 0;
  readonly lastSequence = lastSequenceSerial();

  constructor(
    readonly env: Environment,
    readonly mode: Mode,
    /** Passed in so that values can ask for associated objects without an import cycle. */
    readonly evaluate: Evaluate,
    /** Saves a part of the graph at once, for `.saved()`. */
    readonly saveNow: (run: Run, from: number) => Promise<void>,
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

  /** Takes back what the run did to objects that it was given. */
  abandon(): void {
    for (const undo of this.undo?.splice(0).reverse() ?? []) undo();
  }
}
