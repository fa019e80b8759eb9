import { RecipeBuilder, toManager } from './builder/builder.js';
import { define } from './builder/define.js';
import { toChoice, toCount, toFunction, toRecipe } from './definition/arguments.js';
import type { Recipe } from './definition/recipe.js';
import { nextInSequence, rewindSequences, sequence, setSequence } from './definition/sequences.js';
import { runListeners } from './engine/graph/run.js';
import type { RunEvent } from './types/events.js';
import { addressOf } from './database/location/address.js';
import { FactoryError } from './errors.js';
import type * as Populate from './populate/populate.js';
import { setup, teardown } from './setup.js';
import { state } from './state.js';
import { createDefault } from './strategies/create-default.js';
import { execute, executeAsync } from './strategies/execute.js';
import { builtIn, registerStrategy, strategyNamed, type NamedStrategy } from './strategies/index.js';
import { runBatch } from './strategies/saving/batch.js';
import { captureCall, leaving, traced, tracing } from './support/call-site.js';
import { onDemand } from './support/on-demand.js';
import { lintAndCount } from './testing/lint.js';
import { deleteSaved, isPersisted, reload, remove, save } from './testing/persistence.js';
import { printProfile, startProfileIfAsked } from './testing/profile.js';
import { FactoryRepository } from './testing/repository.js';
import { storyNamed } from './testing/stories.js';
import { currentTimeline } from './testing/timeline.js';
import type { FactoryApi } from './factory-api.js';
import type { Strategies } from './types/factory.js';
import type { SetupOptions } from './types/setup.js';
import { printRows } from './testing/print-rows.js';

const populating = onDemand<typeof Populate>(() => require('./populate/populate.js'));

/** An error from `work` already points at a line inside it, which says more than the line of the batch. */
async function batch(em: object | undefined, work: () => unknown): Promise<unknown> {
  const call = captureCall();
  let thrownByWork: unknown;
  try {
    toFunction(work, 'The argument of `batch`');
    return await runBatch(em, async () => {
      try {
        return await work();
      } catch (error) {
        thrownByWork = error;
        throw error;
      }
    });
  } catch (error) {
    throw error === thrownByWork && error instanceof FactoryError ? error : leaving(error, call);
  }
}

function strategiesOn(em?: object): Strategies {
  const one = (factory: unknown, args: unknown[]): Recipe =>
    em ? { ...toRecipe(factory, args), em } : toRecipe(factory, args);
  const list = (factory: unknown, count: unknown, args: unknown[]): Recipe => ({
    ...one(factory, args),
    count: toCount(count),
  });
  const run = (strategy: NamedStrategy, factory: unknown, args: unknown[]): unknown =>
    strategy.async ? executeAsync(strategy, () => one(factory, args)) : execute(strategy, one(factory, args));

  return {
    of: (factory: unknown) => new RecipeBuilder(one(factory, [])),
    build: (factory: unknown, ...args: unknown[]) => execute(builtIn.build, one(factory, args)),
    stub: (factory: unknown, ...args: unknown[]) => execute(builtIn.stub, one(factory, args)),
    attributesFor: (factory: unknown, ...args: unknown[]) => execute(builtIn.attributesFor, one(factory, args)),
    create: (factory: unknown, ...args: unknown[]) => run(builtIn.create, factory, args),
    createDefault: (factory: unknown, ...args: unknown[]) => createDefault(() => one(factory, args)),
    insert: (factory: unknown, ...args: unknown[]) => run(builtIn.insert, factory, args),
    payloadFor: (factory: unknown, ...args: unknown[]) => run(builtIn.payloadFor, factory, args),
    run: (strategy: string, factory: unknown, ...args: unknown[]) => run(strategyNamed(strategy), factory, args),
    buildList: (factory: unknown, count: unknown, ...args: unknown[]) =>
      execute(builtIn.build, list(factory, count, args)),
    stubList: (factory: unknown, count: unknown, ...args: unknown[]) =>
      execute(builtIn.stub, list(factory, count, args)),
    attributesForList: (factory: unknown, count: unknown, ...args: unknown[]) =>
      execute(builtIn.attributesFor, list(factory, count, args)),
    createList: (factory: unknown, count: unknown, ...args: unknown[]) =>
      executeAsync(builtIn.create, () => list(factory, count, args)),
    insertList: (factory: unknown, count: unknown, ...args: unknown[]) =>
      executeAsync(builtIn.insert, () => list(factory, count, args)),
    batch: (work: () => unknown) => batch(em, work),
    repository: (factory: unknown) => new FactoryRepository(one(factory, [])),
    save: (object: object) => traced(() => save(object, em)),
    remove: (object: object) => traced(() => remove(object, em)),
    isPersisted: (object: object) => traced(() => isPersisted(object, em)),
    reload: (entity: object, options: unknown) => traced(() => reload(entity, options, em)),
  } satisfies Record<keyof Strategies, unknown> as unknown as Strategies;
}

startProfileIfAsked();

/** Makes test data from factories. */
export const Factory: FactoryApi = {
  ...strategiesOn(),
  define,
  sequence,
  next: nextInSequence,
  rewindSequences,
  setSequence,
  registerStrategy,
  deleteSaved: tracing(deleteSaved),
  lint: options => traced(async () => void (await lintAndCount(options))),
  populate: (counts, options) => traced(() => populating().populate(counts, options)),
  printRows: tracing(printRows),
  story: storyNamed,
  setup: (options?: SetupOptions) => traced(() => setup(options)),
  teardown: () => traced(() => teardown().finally(printProfile)),
  using: em => strategiesOn(toManager(em)),
  beginTest: title => traced(() => currentTimeline().beginTest(title)),
  endTest: () => traced(() => currentTimeline().endTest()),
  saved: () => [...state.saved],

  on(event: 'run', listener: (event: RunEvent) => void) {
    toChoice(event, ['run'], 'The event');
    runListeners.add(toFunction(listener, 'A listener'));
    return () => void runListeners.delete(listener);
  },
  get orm() {
    return state.requireDatabases('`Factory.orm`')[0].orm;
  },
  get em() {
    return state.requireDatabases('`Factory.em`')[0].em;
  },
  get database() {
    return addressOf(state.requireDatabases('`Factory.database`')[0].utility);
  },
  get seed() {
    return state.seed;
  },
};
