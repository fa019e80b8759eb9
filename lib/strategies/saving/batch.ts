import { AsyncLocalStorage } from 'node:async_hooks';
import { toFunction } from '../../definition/arguments.js';
import { isEntity, stateOf } from '../../orm/base/entity-state.js';
import { merge, type SaveSet } from '../../orm/write/save-set.js';
import { TransactionScope } from '../../orm/write/transaction-scope.js';
import { atomically, syncCallSuccess } from './atomically.js';
import type { DraftItem } from './items.js';
import { save } from './save.js';

interface Batch {
  readonly scope: TransactionScope;
  /** Shared with the batches inside and around it. */
  readonly queue: Set<SaveSet<DraftItem>>;
  readonly progress: { flushing?: Promise<unknown>; closed?: boolean };
}

const storage = new AsyncLocalStorage<Batch | undefined>();

function openBatch(): Batch | undefined {
  const batch = storage.getStore();
  return batch?.progress.closed ? undefined : batch;
}

export async function runBatch<T>(em: object | undefined, work: () => T | PromiseLike<T>): Promise<T> {
  toFunction(work, 'The argument of `batch`');
  const outer = openBatch();
  return atomically(em, async scope => {
    const joins = outer && scope.sharesTransactionsWith(outer.scope);
    if (joins) return await storage.run({ ...outer, scope }, work);

    await flushBatch();
    const batch: Batch = { scope, queue: new Set(), progress: {} };
    try {
      const result = await storage.run(batch, work);
      await batch.progress.flushing;
      await drain(batch);
      return result;
    } finally {
      batch.progress.closed = true;
    }
  });
}

/** Queues a set, unless there is no batch or the call is in a transaction that will end before the batch does. */
export function deferToBatch(set: SaveSet<DraftItem>): boolean {
  const batch = openBatch();
  if (!batch || !set.items.every(({ em }) => !em || batch.scope.covers(em))) return false;
  batch.queue.add(set);
  for (const { object, em } of set.items) if (em && isEntity(object)) stateOf(object).outsider = 'queued';
  TransactionScope.current()?.onUndo(() => batch.queue.delete(set));
  return true;
}

/** Saves what the current batch has queued so far, for something that needs the rows now. */
export async function flushBatch(): Promise<void> {
  const outerCall = syncCallSuccess();
  if (outerCall) await outerCall;
  const batch = openBatch();
  if (!batch) return;
  const { progress } = batch;
  await progress.flushing;
  if (batch.queue.size === 0) return;
  const flushing = atomically(undefined, () => drain(batch));
  progress.flushing = flushing.catch(() => undefined);
  await flushing;
}

async function drain({ queue }: Batch): Promise<void> {
  const sets = [...queue];
  if (sets.length === 0) return;
  queue.clear();
  // If the call that triggered this flush fails, the sets go back into the batch's queue.
  TransactionScope.current()?.onUndo(() => sets.forEach(set => queue.add(set)));
  // Hooks run outside the batch, so what they create is saved at once.
  await storage.run(undefined, () => save(merge(sets)));
}
