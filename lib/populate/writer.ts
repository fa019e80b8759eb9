import type { Recipe } from '../definition/recipe.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import type { TransactionScope } from '../orm/write/transaction-scope.js';
import { state } from '../state.js';
import { execute } from '../strategies/execute.js';
import { builtIn, type NamedStrategy } from '../strategies/index.js';
import { nextTurn } from '../support/clock.js';
import { Dice } from './dice.js';
import { PopulationDirector } from './director.js';
import { garbageLimiter } from './chunks.js';
import type { Stock } from './stock.js';

/** Few enough that a chunk's objects die young, many enough that statements are full. */
export const ROWS_PER_CHUNK = 1000;

/** Makes and saves the rows of one call, a chunk at a time. */
export class Writer {
  readonly dice = new Dice(state.random);
  readonly director: PopulationDirector;
  private readonly strategy: NamedStrategy;
  private readonly limitGarbage: (() => void) | undefined;

  constructor(
    readonly stock: Stock,
    readonly scope: TransactionScope,
    bulk: boolean,
  ) {
    const director = (this.director = new PopulationDirector(stock, this.dice));
    this.limitGarbage = bulk ? garbageLimiter() : undefined;
    this.strategy = {
      ...(bulk ? builtIn.insert : builtIn.create),
      director,
      strategy: {
        async result(made) {
          await made.save();
          const undos = director.endChunk();
          if (undos.length > 0) undoOnFailure(scope, undos);
        },
      },
    };
  }

  async write(factory: unknown, model: EntityModel, count: number, offset = 0): Promise<void> {
    const recipe: Recipe = {
      factory,
      traits: [],
      overrides: [],
      count: [count, count],
      offset,
      em: this.stock.em(model),
    };
    await execute(this.strategy, recipe);
    await this.rest();
  }

  async rest(): Promise<void> {
    this.limitGarbage?.();
    // SQLite's driver never leaves the current turn, and the memory of its statements is freed only between turns.
    await nextTurn();
  }
}

function undoOnFailure(scope: TransactionScope, undos: (() => void)[]): void {
  scope.onUndo(() => undos.reverse().forEach(undo => undo()));
}
