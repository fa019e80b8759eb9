import { toCount, toRecipe } from '../definition/arguments.js';
import { extend, type Recipe } from '../definition/recipe.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import { errors } from '../errors.js';
import { nameOf, type EntityManager } from '../orm/base/core.js';
import { EntityModel } from '../orm/mapping/entity-model.js';
import { ensureMayReset } from '../database/location/guard.js';
import { deleteFailure } from '../orm/base/failures.js';
import { countRows, peekRows, type Criteria, type ReadOptions } from '../orm/read/stored.js';
import { manageRows } from '../orm/read/refresh.js';
import { deleteAllRows } from '../orm/write/remove.js';
import { state } from '../state.js';
import { execute } from '../strategies/execute.js';
import { builtIn } from '../strategies/index.js';
import { atomically } from '../strategies/saving/atomically.js';
import { flushBatch } from '../strategies/saving/batch.js';
import { traced } from '../support/call-site.js';
import type { Data } from '../support/values.js';
import { assertionsOn, describeCriteria } from './assertions.js';
import { dialectOf } from '../database/dialects/index.js';

/** The implementation of `Repository`, whose interface carries the types and the documentation. */
export class FactoryRepository {
  readonly assert = assertionsOn(this);

  constructor(private readonly recipe: Recipe) {}

  // Looked up on each use, so that a repository can be made before `setup` and kept across tests.
  get model(): EntityModel {
    state.requireDatabases('A repository');
    const { model } = resolveFactory(state, this.recipe.factory);
    if (model instanceof EntityModel && model.isEntity) return model;
    throw errors.invalidInput(
      `${model.name} is not an entity, so it has no repository.`,
      'Name a factory of an entity.',
    );
  }

  private get em(): EntityManager {
    return this.model.database.manager(this.recipe.em) as EntityManager;
  }

  get inner(): object {
    return this.em.getRepository(nameOf(this.model.meta));
  }

  count(where?: Criteria): Promise<number> {
    return traced(async () => {
      await flushBatch();
      return countRows(this.em, this.model.meta, where);
    });
  }

  async peek(where?: Criteria, options?: ReadOptions): Promise<object[]> {
    await flushBatch();
    return peekRows(this.em, this.model.meta, where, options);
  }

  private manage(copies: readonly object[]): Promise<object[]> {
    return manageRows(this.em, this.model.meta, copies);
  }

  private async one(where: Criteria, options?: ReadOptions): Promise<object | undefined> {
    return (await this.manage(await this.peek(where, { ...options, limit: 1 })))[0];
  }

  private missing(where?: Criteria): never {
    throw errors.notFound(
      `There is no ${this.model.name}${describeCriteria(where)}.`,
      'Create one first, or use `findOrCreate`.',
    );
  }

  all(): Promise<object[]> {
    return this.findBy({});
  }

  findBy(where: Criteria): Promise<object[]> {
    return traced(async () => this.manage(await this.peek(where)));
  }

  find(where: Criteria): Promise<object> {
    return traced(async () => {
      if (where === undefined || where === null)
        throw errors.invalidInput(`\`find\` was given ${String(where)}.`, 'Pass a key or conditions.');
      return (await this.one(where)) ?? this.missing(where);
    });
  }

  first(sortBy?: string): Promise<object> {
    return this.outermost('asc', sortBy);
  }

  last(sortBy?: string): Promise<object> {
    return this.outermost('desc', sortBy);
  }

  private outermost(direction: string, sortBy: string | undefined): Promise<object> {
    return traced(async () => {
      const keys = [...(sortBy ? [sortBy] : []), ...this.model.meta.primaryKeys];
      return (await this.one({}, { orderBy: Object.fromEntries(keys.map(key => [key, direction])) })) ?? this.missing();
    });
  }

  random(where?: Criteria): Promise<object> {
    return traced(async () => (await this.anyOne(where)) ?? this.missing(where));
  }

  private async anyOne(where: Criteria = {}): Promise<object | undefined> {
    const count = await this.count(where);
    return count === 0 ? undefined : this.one(where, { offset: state.random.between([0, count - 1]) });
  }

  randomSet(count: number, where?: Criteria): Promise<object[]> {
    return this.randomRange(count, count, where);
  }

  randomRange(min: number, max: number, where?: Criteria): Promise<object[]> {
    return traced(async () => {
      const count = toCount([min, max]);
      return this.manage(
        state.random.sample(await this.peek(where), count, `the rows of ${this.model.name}${describeCriteria(where)}`),
      );
    });
  }

  findOrCreate(values: Data, overrides?: unknown): Promise<unknown> {
    return this.orCreate(() => this.one(values), values, overrides);
  }

  randomOrCreate(values: Data = {}, overrides?: unknown): Promise<unknown> {
    return this.orCreate(() => this.anyOne(values), values, overrides);
  }

  private orCreate(look: () => Promise<object | undefined>, values: Data, overrides: unknown): Promise<unknown> {
    return traced(async () => {
      const recipe = extend(
        extend({ ...this.recipe, count: undefined }, toRecipe(undefined, [overrides])),
        toRecipe(undefined, [values]),
      );
      return atomically(recipe.em, async scope => {
        // Concurrent calls take turns, or each would find nothing and create a row.
        await scope.exclusive(this.em);
        return (await look()) ?? execute(builtIn.create, recipe);
      });
    });
  }

  truncate(): Promise<void> {
    return traced(async () => {
      await ensureMayReset(this.em, state.options.allowReset, '`truncate`', 'empty one of its tables');
      await flushBatch();
      await deleteAllRows(this.em, this.model.meta).catch((error: unknown) => {
        // One statement is atomic on SQL databases alone.
        throw deleteFailure(error, !dialectOf(this.em).features.storesDocuments);
      });
    });
  }
}
