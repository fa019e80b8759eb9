import type { HookName } from '../../definition/behaviour.js';
import { claim } from '../../engine/graph/claims.js';
import type { Draft } from '../../engine/graph/draft.js';
import { runHooks } from '../../engine/values/user-code.js';
import type { EntityManager } from '../../orm/base/core.js';
import { insertRows, insertedRows } from '../../orm/insert/insert.js';
import { acceptAsSaved, saveEntities } from '../../orm/write/entities.js';
import { copyKeys } from '../../orm/write/links.js';
import { narrow, objectsOf, select, withoutRelations, type SaveSet } from '../../orm/write/save-set.js';
import { TransactionScope } from '../../orm/write/transaction-scope.js';
import { state } from '../../state.js';
import { inOrder } from '../../support/eventually.js';
import { explainFailure } from './explain.js';
import type { DraftItem } from './items.js';
import { errors, FactoryError, locate } from '../../errors.js';

type Drafts = SaveSet<DraftItem>;
/** Unsaved objects that a set reaches, but that are not to be saved with it. */
type Held = ReadonlySet<object> | undefined;
type Write = (em: EntityManager, part: Drafts) => Promise<void>;

/** Runs the hooks and writes of a save, in order. The current transaction scope commits it or rolls it back. */
export async function save(set: Drafts, held?: Held): Promise<void> {
  const scope = TransactionScope.current() as TransactionScope;
  const instances = select(set, item => !item.isRow);
  const hasOwnPersist = instances.items.some(item => item.savesItself);
  if (hasOwnPersist) scope.autocommit = true;

  await inOrder(withHook(instances, 'beforeCreate'), 'beforeCreate' as const, runHooks);
  if (hasOwnPersist) await flushAndPersistInTurn(scope, instances, held);
  else await flush(scope, instances, held);
  recordAsSaved(scope, instances);

  const hooked = withHook(instances, 'afterCreate');
  if (hooked.length > 0) {
    await inOrder(hooked, 'afterCreate' as const, runHooks);
    await flushChangesOfHooks(scope, instances, held);
  }

  if (instances !== set) await insert(scope, set);
  // The parents have keys now, so the unique combinations are recorded again by key.
  for (const { draft, model } of set.items) if (model.constraints) claim(draft);
}

function withHook({ items }: Drafts, name: HookName): Draft[] {
  return items
    .filter(({ behaviour }) => behaviour.hasHooks && behaviour.hooks[name].length > 0)
    .map(item => item.draft);
}

function flush(scope: TransactionScope, set: Drafts, held: Held): Promise<void> {
  return writePerManager(scope, set, (em, part) => saveEntities(scope, em, part, held));
}

/** Each `persist` runs once the entities made before its object are flushed. */
async function flushAndPersistInTurn(scope: TransactionScope, set: Drafts, outerHeld: Held): Promise<void> {
  const held = new Set([...(outerHeld ?? []), ...objectsOf(set.items)]);
  let start = 0;
  const flushUpTo = async (end: number): Promise<void> => {
    const items = set.items.slice(start, end);
    for (const { object } of items) held.delete(object);
    if (items.length > 0) await flush(scope, narrow(set, items), held);
    start = end + 1;
  };
  for (const [i, item] of set.items.entries()) {
    if (!item.savesItself) continue;
    await flushUpTo(i);
    copyKeys(narrow(set, [item]).links);
    await persistItself(item.draft);
    scope.noteLastingWrite();
    if (item.em) acceptAsSaved(item.em, item.object);
  }
  await flushUpTo(set.items.length);
}

function recordAsSaved(scope: TransactionScope, { items }: Drafts): void {
  const objects = objectsOf(items.filter(item => item.model.isEntity || item.savesItself));
  if (objects.length === 0) return;
  state.noteMade(items);
  const { saved } = state;
  for (const object of objects) saved.push(object);
  scope.onUndo(() => {
    const undone = new Set(objects);
    state.saved = state.saved.filter(object => !undone.has(object));
  });
}

function flushChangesOfHooks(scope: TransactionScope, { items }: Drafts, held: Held): Promise<void> {
  const flushed = items.filter(item => !item.savesItself);
  const persisted = items.filter(item => item.savesItself);
  return flush(scope, withoutRelations(flushed), new Set([...(held ?? []), ...objectsOf(persisted)]));
}

async function insert(scope: TransactionScope, set: Drafts): Promise<void> {
  const rows = select(set, item => item.isRow);
  await writePerManager(scope, rows, (em, part) =>
    insertRows(scope, em, part, row => part.items[0]?.draft.run.modelOf(row)),
  );
  // The rows of `populate` are not returned to any caller, so they need no tracking.
  if (rows.items[0]?.draft.run.mode.director) return;
  state.noteMade(rows.items);
  for (const { draft } of rows.items) {
    if (draft.parent) continue;
    state.savedObjects.add(draft.object as object);
    insertedRows.set(draft.object as object, draft.plan.model);
  }
}

/** Writes each EntityManager's part. */
async function writePerManager(scope: TransactionScope, set: Drafts, write: Write): Promise<void> {
  for (const em of new Set(set.items.map(item => item.em))) {
    if (!em) continue;
    const part = select(set, item => item.em === em);
    try {
      await write(em, part);
    } catch (error) {
      throw explainFailure(error, part.items, scope.isAtomic);
    }
  }
}

/** Saves an object whose factory has a `persist` of its own. */
export async function persistItself(draft: Draft): Promise<void> {
  await callOwn(draft, 'persist');
  state.savedObjects.add(draft.object as object);
}

export async function callOwn(draft: Draft, option: 'persist' | 'remove'): Promise<void> {
  try {
    await draft.request.behaviour[option]?.(draft.object as object, draft.context);
  } catch (error) {
    throw locate(
      error instanceof FactoryError ? error : errors.saveFailed(error, `The error came from \`${option}\`.`),
      draft.site(),
    );
  }
}
