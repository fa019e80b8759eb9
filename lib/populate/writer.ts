import type { EntityModel } from '../orm/mapping/entity-model.js';
import type { TransactionScope } from '../orm/write/transaction-scope.js';
import { execute } from '../strategies/execute.js';
import { builtIn, type NamedStrategy } from '../strategies/index.js';
import { PopulationDirector } from './director.js';
import type { Stock } from './stock.js';
import { Chunks } from './chunks.js';

/** Makes and saves the rows of one call, a chunk at a time. */
export class Writer {
  readonly director: PopulationDirector;
  readonly chunks: Chunks;
  private readonly strategy: NamedStrategy;

  constructor(
    readonly stock: Stock,
    readonly scope: TransactionScope,
    bulk: boolean,
  ) {
    const director = (this.director = new PopulationDirector(stock));
    this.chunks = new Chunks(bulk);
    const result = async (made: { save(): Promise<unknown> }): Promise<void> => {
      await made.save();
      undoOnFailure(scope, director.endChunk());
    };
    this.strategy = { ...(bulk ? builtIn.insert : builtIn.create), director, strategy: { result } };
  }

  async write(factory: unknown, model: EntityModel, count: number, offset = 0): Promise<void> {
    const em = this.stock.em(model);
    await execute(this.strategy, { factory, traits: [], overrides: [], count: [count, count], offset, em });
  }
}

// A function of its own, so that the closure does not keep the objects of the chunk in memory.
function undoOnFailure(scope: TransactionScope, undos: (() => void)[]): void {
  if (undos.length > 0) scope.onUndo(() => undos.reverse().forEach(undo => undo()));
}
