import { toFunction, toOptions } from '../definition/arguments.js';
import { planFor } from '../engine/plan/plan.js';
import { errors, locate, FactoryError } from '../errors.js';
import type { TransactionScope } from '../orm/write/transaction-scope.js';
import { state } from '../state.js';
import { builtIn } from '../strategies/index.js';
import { atomically } from '../strategies/saving/atomically.js';
import { flushBatch } from '../strategies/saving/batch.js';
import { show } from '../support/values.js';
import { fillingTables } from '../testing/past-stored-rows.js';
import type { Populated, PopulateOptions } from '../types/populate.js';
import { checkCounts } from './capacity.js';
import { closeCircles } from './circles.js';
import { inWritingOrder } from './order.js';
import { fillPivots } from './pivots.js';
import { Stock } from './stock.js';
import { toTargets, type Target } from './targets.js';
import { Writer } from './writer.js';
import type { Property } from '../engine/model/model.js';
import type { Slot } from '../engine/plan/slot.js';
import { isPresent } from '../engine/graph/states.js';

/** Adds exactly so many rows of each factory or entity, all or nothing. */
export async function populate(counts: unknown, options?: PopulateOptions): Promise<Populated> {
  const given = toOptions(options, ['bulk', 'others', 'onProgress'], '`populate`') as PopulateOptions;
  const { bulk = false, others, onProgress } = given;
  if (typeof bulk !== 'boolean')
    throw errors.invalidInput(`\`bulk\` cannot be ${show(bulk, 0)}.`, 'Give true or false.');
  if (onProgress !== undefined) toFunction(onProgress, '`onProgress`');
  state.requireDatabases('`populate`');
  state.keyGuards.lift();
  const targets = inWritingOrder(toTargets(counts, others));
  if (bulk) targets.forEach(checkInsertable);
  else if (totalOf(targets) > state.limits.objects)
    throw errors.limitExceeded(
      `That is more than ${state.limits.objects.toLocaleString('en')} objects; \`bulk\` (--bulk) has no such limit.`,
      'objects',
    );

  // The objects of a batch must outlast an attempt that is rolled back.
  await flushBatch();
  const dropped = new Set<Property | undefined>();
  for (;;) {
    const stock = new Stock(targets, dropped);
    let used: TransactionScope | undefined;
    try {
      return await fillingTables(() => atomically(undefined, scope => write(stock, (used = scope), given)));
    } catch (error) {
      dropped.add(guessBehind(error, stock, used?.isAtomic === true).property);
    }
  }
}

/**
 * Finds the column that was taken for a foreign key because of its name and has caused `error`, so that `populate` can
 * start over without that guess. Throws if there is none, the rows were not rolled back, or the user's code failed.
 */
function guessBehind(error: unknown, { asked, dropped }: Stock, isRolledBack: boolean): Slot {
  const slot = asked.findLast(({ slot, draft }) => !isPresent(draft?.values[slot.index]))?.slot;
  if (!slot || dropped.has(slot.property) || !(error instanceof FactoryError)) throw error;
  // An error from the user's own code must not go unseen.
  if (isRolledBack && error.code !== 'ATTRIBUTE_FAILED') return slot;
  const guess = `"${slot.key}" was taken for the key of a ${slot.reference?.target.name} because of its name.`;
  const fix = `If it is none, set \`references: { ${slot.key}: false }\`.`;
  throw new FactoryError(error.code, `${error.message}\n  ${guess} ${fix}`, { cause: error.cause });
}

async function write(stock: Stock, scope: TransactionScope, { bulk, onProgress }: PopulateOptions): Promise<Populated> {
  const { targets } = stock;
  const total = totalOf(targets);
  await stock.open();
  checkCounts(stock);
  const writer = new Writer(stock, scope, bulk === true);
  for (const target of targets) {
    await fill(writer, target, () => {
      const done = [...stock.quotas.values()].reduce((sum, { begun }) => sum + begun, 0);
      onProgress?.({ name: target.factory.name, done, total });
    });
  }
  await closeCircles(writer);
  const pivots = await fillPivots(writer);
  for (const target of targets) await checkExact(stock, target);
  const rows = [...[...stock.written].map(([model, count]) => [model.name, count] as const), ...pivots];
  return { rows: Object.fromEntries(rows.sort(([a], [b]) => (a < b ? -1 : 1))) };
}

function totalOf(targets: readonly Target[]): number {
  return targets.reduce((sum, { count }) => sum + count, 0);
}

function checkInsertable({ factory, count }: Target): void {
  const plan = planFor(state, factory, []);
  try {
    if (count > 0) builtIn.insert.form.check?.(plan, plan.behaviour);
  } catch (error) {
    throw locate(error, { path: factory.name, definedAt: factory.definition.definedAt });
  }
}

async function fill(writer: Writer, target: Target, report: () => void): Promise<void> {
  const { stock, director } = writer;
  const { source, model, count } = target;
  if (await stock.adoptExtraRows(target)) director.forget();
  const quota = stock.quota(model);
  const written = (): number => [...stock.written.values()].reduce((sum, rows) => sum + rows, 0);
  // Chunks start small, since a row can be a parent only once its chunk is saved.
  const mostAfter = (done: number): number => Math.min(2 * done || 1, count - done, quota.wanted - quota.begun);
  await writer.chunks.writeAll(mostAfter, async (size, done) => {
    const before = written();
    quota.begun += size;
    await writer.write(source, model, size, done);
    report();
    return written() - before;
  });
}

async function checkExact(stock: Stock, target: Target): Promise<void> {
  await stock.adoptExtraRows(target);
  const { model } = target;
  const [{ wanted }, written = 0] = [stock.quota(model), stock.written.get(model)];
  if (written === wanted) return;
  throw errors.invalidInput(
    `The call asks for ${wanted} rows of ${model.name}, but hooks, constructors, triggers or another process made it ${written}.`,
    `Give ${model.name} a count that includes their rows, or leave it out.`,
  );
}
