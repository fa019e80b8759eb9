import type { Draft } from '../../engine/graph/draft.js';
import type { Run } from '../../engine/graph/run.js';
import type { Model } from '../../engine/model/model.js';
import { errors } from '../../errors.js';
import { nameOf } from '../../orm/base/core.js';
import { stateOf } from '../../orm/base/entity-state.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import { findStored } from '../../orm/read/stored.js';
import { narrow, type SaveSet } from '../../orm/write/save-set.js';
import { TransactionScope } from '../../orm/write/transaction-scope.js';
import type { Eventually } from '../../support/eventually.js';
import { deferToBatch, flushBatch } from './batch.js';
import { itemsOf, type DraftItem } from './items.js';
import { save } from './save.js';

/** Saves all that a call made, or leaves it to the batch around the call. */
export async function saveRun(run: Run, defer: boolean): Promise<void> {
  if (!run.mode.saving)
    throw errors.invalidInput(`The strategy "${run.mode.name}" called \`save\`.`, 'Register it with `saves: true`.');
  const drafts = run.drafts.filter(draft => draft.saving);
  const set = { items: itemsOf(drafts), links: run.links ?? [], circles: run.circles ?? [] };
  checkSavable(set.items);
  if (!defer || !deferToBatch(set)) await saveNow(set);
}

/** Saves the drafts that an association with `.saved()` added to the run, from position `from` on. */
export async function saveSubgraph(run: Run, from: number): Promise<void> {
  const items = itemsOf(run.drafts.splice(from));
  const { links = [], circles = [] } = run;
  checkSavable(items);
  const own = narrow({ links, circles }, items);
  const taken = new Set<unknown>([...own.links, ...own.circles]);
  run.links = links.filter(link => !taken.has(link));
  run.circles = circles.filter(circle => !taken.has(circle));
  await saveNow(own, new Set(run.drafts.map(draft => draft.object as object)));
}

export function findSaved(
  { saving, em: preferred }: Draft,
  model: Model,
  key: unknown,
): Eventually<object | undefined> {
  const { meta, database } = model as EntityModel;
  const em = database.manager(preferred);
  const held = em?.getUnitOfWork(false).getById<object>(nameOf(meta), key, em.schema);
  if (!saving || !em || (held && stateOf(held).__initialized)) return held;
  const read = async (): Promise<object | undefined> => (await findStored(em, meta, key, {}))[0];
  return read().then(async found => {
    if (found) return found;
    // A batch, or a call that runs at the same time, may be about to save it.
    await flushBatch();
    await TransactionScope.current()?.exclusive(em);
    return read();
  });
}

async function saveNow(set: SaveSet<DraftItem>, held?: ReadonlySet<object>): Promise<void> {
  await flushBatch();
  await save(set, held);
}

/** A plain object can be saved as a value inside an entity. At the top level it needs a `persist` option. */
function checkSavable(items: readonly DraftItem[]): void {
  const unsavable = items.find(
    ({ model, behaviour, draft }) =>
      !model.isEntity && !behaviour.persist && (!draft.parent || draft.request.recipe.saved),
  )?.draft;
  if (!unsavable) return;
  const problem = `${unsavable.plan.model.name} is not an entity, so nothing knows how to save it.`;
  const twin = unsavable.run.env.catalog?.find(unsavable.plan.model.name)
    ? ' An entity has its name: if that is what you mean, its file is loaded twice, such as from source and build output.'
    : '';
  throw unsavable.invalid(problem + twin, 'Give the factory `persist`, or use `build`.');
}
