import { setFlagsFromString } from 'node:v8';
import { RecipeBuilder } from '../builder/builder.js';
import { toRecipe } from '../definition/arguments.js';
import { definitions } from '../definition/definition.js';
import type { Recipe } from '../definition/recipe.js';
import { errors } from '../errors.js';
import type { MikroORM } from '../orm/base/core.js';
import { isInMemory, mayReset, openProtected, whilePreparing } from '../database/location/guard.js';
import { prepareSchema } from '../database/schema/schema.js';
import { Chunks } from '../populate/chunks.js';
import { populate } from '../populate/populate.js';
import { state } from '../state.js';
import { execute } from '../strategies/execute.js';
import { builtIn } from '../strategies/index.js';
import { atomically } from '../strategies/saving/atomically.js';
import { pastStoredRows } from '../testing/past-stored-rows.js';
import { loadStories, stories } from '../testing/stories.js';
import type { Made } from '../types/factory.js';
import { Progress } from './progress.js';
import { inProject, type CommonOptions } from './session.js';

interface SeedOptions extends CommonOptions {
  readonly all?: boolean;
  readonly count?: number;
  readonly trait?: string[];
  readonly file?: string;
  readonly seed?: number;
  readonly bulk?: boolean;
}

const COUNT_OF_ALL = 10;

export function seed(names: readonly string[], options: SeedOptions): Promise<void> {
  // V8's young generation would otherwise grow to a third of all the memory that the command takes.
  if (options.bulk) setFlagsFromString('--semi-space-growth-factor=1');
  const [name] = names;
  if (options.all || names.length > 1 || name?.includes('=')) return seedCounts(names, options);
  if (name !== undefined) return seedOne(name, options);
  throw errors.invalidInput('`seed` was not told what to make.', 'Give a story, a factory, `name=count` or `--all`.');
}

/** Runs `work` on the configured database, and prints how many rows it has added. */
function addRows(options: SeedOptions, heading: string, work: (progress: Progress) => Promise<unknown>): Promise<void> {
  if (options.seed !== undefined) process.env.FACTORY_SEED = String(options.seed);
  return inProject(options, async orms => {
    for (const orm of orms) await whilePreparing(orm.em, () => open(orm));
    await state.random.seed([state.seed]);
    await pastStoredRows(async () => {
      const progress = new Progress();
      await work(progress).finally(() => progress.clear());
      console.log(`${heading} ${progress.summary()}. Seed: ${state.seed}.`);
    });
  });
}

function seedCounts(pairs: readonly string[], options: SeedOptions): Promise<void> {
  const flag = (['trait', 'file'] as const).find(key => options[key] !== undefined);
  if (flag)
    throw errors.invalidInput(`--${flag} is for a single factory.`, 'Leave it out, or seed that factory by itself.');
  if (options.count !== undefined && !options.all)
    throw errors.invalidInput('--count is for a single factory, or for --all.', 'Write each count as `name=count`.');
  const counts = countsIn(pairs);

  return addRows(options, 'Seeded', async progress => {
    const { rows } = await populate(counts, {
      bulk: options.bulk,
      others: options.all ? (options.count ?? COUNT_OF_ALL) : undefined,
      onProgress: ({ done, total }) => progress.add(done - progress.rows, done / total),
    });
    progress.clear();
    const lines = Object.entries(rows).map(([name, count]) => [name, count.toLocaleString('en')] as const);
    const width = Math.max(...lines.map(line => line.join('  ').length));
    for (const [name, count] of lines) console.log(name + count.padStart(width - name.length));
    progress.rows = Object.values(rows).reduce((sum, count) => sum + count, 0);
  });
}

function countsIn(pairs: readonly string[]): Record<string, number> {
  const counts = new Map<string, number>();
  for (const pair of pairs) {
    const [, name, digits] = /^(.+)=(\d[\d_]*)$/.exec(pair) ?? [];
    if (!name || !digits)
      throw errors.invalidInput(`"${pair}" is not a name with a count.`, 'Give each a whole number, as in `user=200`.');
    if (counts.has(name)) throw errors.invalidInput(`"${name}" has two counts.`, 'Give it one.');
    counts.set(name, Number(digits.replaceAll('_', '')));
  }
  return Object.fromEntries(counts);
}

function seedOne(name: string, options: SeedOptions): Promise<void> {
  return addRows(options, `Seeded ${name}:`, async progress => {
    const isFactory = Boolean(definitions.get(name) ?? state.catalog?.find(name));
    const flag = (['count', 'trait', 'file', 'bulk'] as const).find(key => options[key] !== undefined);
    if (!isFactory && !stories.get(name))
      throw errors.unknownFactory(name, [...stories.names(), ...definitions.names()], 'story or factory');
    if (!isFactory && flag)
      throw errors.invalidInput(`--${flag} is for factories, and "${name}" is a story.`, 'Leave it out.');

    await atomically(undefined, async () => {
      if (flag || !stories.get(name)) return seedFactory(recipeFor(name, options), options.bulk ?? false, progress);
      await loadStories([name]);
      progress.add(state.saved.length, 1);
    });
  });
}

/** Only a database in memory, which nothing else could have prepared, is given a schema. */
async function open(orm: MikroORM): Promise<void> {
  if (!(await mayReset(orm.em, state.options.allowReset))) await openProtected(orm.em);
  else if (await isInMemory(orm.em)) await prepareSchema(orm, state.options.schema ?? 'auto');
}

function recipeFor(name: string, { count, trait = [], file }: SeedOptions): Recipe {
  const traits = trait.flatMap(names => names.split(','));
  const builder = new RecipeBuilder(toRecipe(name, traits));
  const filled = file === undefined ? builder : builder.fromFile(file);
  if (count !== undefined && filled.recipe.count)
    throw errors.invalidInput(`${file} is a list, which says how many to make.`, 'Leave --count out.');
  return (filled.recipe.count ? filled : filled.times(count ?? 1)).recipe;
}

async function seedFactory(recipe: Recipe, bulk: boolean, progress: Progress): Promise<void> {
  const [total = 0] = recipe.count ?? [];
  const base = bulk ? builtIn.insert : builtIn.create;
  const isRow = ({ constructor }: object): boolean | undefined =>
    bulk ? constructor === Object : constructor !== Object && state.catalog?.find(constructor)?.isEntity;
  const countRows = async (made: Made): Promise<number> => {
    await base.strategy.result(made);
    return made.objects.filter(isRow).length;
  };
  const strategy = { ...base, strategy: { result: countRows } };
  if (bulk) state.limits = { ...state.limits, objects: Infinity };

  const remaining = (done: number): number => total - done;
  await new Chunks(bulk).writeAll(remaining, async (size, done) => {
    const expected = done === 0 ? total : (progress.rows / done) * total;
    if (expected > state.limits.objects)
      throw errors.limitExceeded(
        `That is more than ${state.limits.objects.toLocaleString('en')} objects; --bulk has no such limit.`,
        'objects',
      );
    const rows = (await execute(strategy, { ...recipe, count: [size, size], offset: done })) as number;
    progress.add(rows, (done + size) / total);
    return rows;
  });
}
