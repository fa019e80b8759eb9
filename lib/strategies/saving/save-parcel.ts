import { runHooks } from '../../engine/values/user-code.js';
import { savedObjects } from '../../engine/graph/copy.js';
import type { Draft } from '../../engine/graph/draft.js';
import { errors, FactoryError, locate } from '../../errors.js';
import type { EntityManager } from '../../orm/base/core.js';
import { insertRows } from '../../orm/insert/insert.js';
import { acceptAsSaved, copyKeys, saveEntities } from '../../orm/write/save.js';
import { TransactionScope } from '../../orm/write/transaction-scope.js';
import { state } from '../../state.js';
import { inOrder } from '../../support/eventually.js';
import { groupBy, type Data } from '../../support/values.js';
import { explainFailure } from './failure.js';
import { relationsOf, select, type Parcel } from './parcel.js';

/** Saves a parcel in the current scope, with its hooks. */
export async function saveParcel(parcel: Parcel, held?: ReadonlySet<object>): Promise<void> {
  const scope = TransactionScope.current() as TransactionScope;
  const instances = select(parcel, draft => draft.request.form !== 'row');
  if (instances.drafts.length > 0) await saveInstances(scope, instances, held);
  if (instances !== parcel)
    await saveRows(
      scope,
      select(parcel, draft => draft.request.form === 'row'),
    );
}

function savesItself({ request }: Draft): boolean {
  const property = request.parentLink?.slot.property;
  return request.behaviour.persist !== undefined && (!property || property.relation !== undefined);
}

async function saveInstances(scope: TransactionScope, parcel: Parcel, held?: ReadonlySet<object>): Promise<void> {
  const { drafts } = parcel;
  const custom = drafts.filter(savesItself);
  if (custom.length > 0) scope.autocommit = true;

  await inOrder(drafts, 'beforeCreate' as const, runHooks);
  if (custom.length === 0) await flush(scope, parcel, held);
  else await saveInTurn(scope, parcel, held);
  record(
    scope,
    drafts.filter(draft => draft.plan.model.isEntity || savesItself(draft)),
  );

  if (!drafts.some(draft => draft.request.behaviour.hooks.afterCreate.length > 0)) return;
  await inOrder(drafts, 'afterCreate' as const, runHooks);
  const changeable = select({ ...parcel, links: [], circles: [] }, draft => !savesItself(draft));
  await flush(scope, changeable, new Set([...(held ?? []), ...custom.map(draft => draft.object as object)]));
}

/** Each `persist` runs once the entities made before its object are flushed. */
async function saveInTurn(scope: TransactionScope, parcel: Parcel, outerHeld?: ReadonlySet<object>): Promise<void> {
  const held = new Set([...(outerHeld ?? []), ...parcel.drafts.map(draft => draft.object as object)]);
  let start = 0;
  const flushUpTo = async (end: number): Promise<void> => {
    const drafts = parcel.drafts.slice(start, end);
    for (const draft of drafts) held.delete(draft.object as object);
    if (drafts.length > 0)
      await flush(scope, { ...relationsOf(drafts, parcel), drafts, managers: parcel.managers.slice(start, end) }, held);
    start = end + 1;
  };
  for (const [i, draft] of parcel.drafts.entries()) {
    if (!savesItself(draft)) continue;
    await flushUpTo(i);
    copyKeys(relationsOf([draft], parcel).links);
    await persistItself(draft);
    const em = parcel.managers[i];
    if (em) acceptAsSaved(em, draft.object as object);
  }
  await flushUpTo(parcel.drafts.length);
}

export async function persistItself(draft: Draft): Promise<void> {
  await callOwn(draft, 'persist');
  savedObjects.add(draft.object as object);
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

async function perManager(parcel: Parcel, write: (em: EntityManager, part: Parcel) => Promise<void>): Promise<void> {
  for (const em of new Set(parcel.managers)) {
    if (!em) continue;
    const part = select(parcel, (_, i) => parcel.managers[i] === em);
    try {
      await write(em, part);
    } catch (error) {
      throw explainFailure(error, part.drafts);
    }
  }
}

function flush(scope: TransactionScope, parcel: Parcel, held: ReadonlySet<object> | undefined): Promise<void> {
  return perManager(parcel, (em, { drafts, links, circles }) =>
    saveEntities(scope, em, { entities: drafts.map(draft => draft.object as object), links, circles, held }),
  );
}

async function saveRows(scope: TransactionScope, parcel: Parcel): Promise<void> {
  await perManager(parcel, (em, { drafts, links, circles }) => {
    const byModel = [...groupBy(drafts, draft => draft.plan.model)].map(
      ([model, group]) => [model, group.map(draft => draft.object as Data)] as const,
    );
    return insertRows(scope, em, {
      rows: new Map(byModel),
      modelOf: row => drafts[0]?.run.modelOf(row),
      links,
      circles,
    });
  });
  for (const draft of parcel.drafts) if (!draft.parent) savedObjects.add(draft.object as object);
}

function record(scope: TransactionScope, drafts: readonly Draft[]): void {
  const { saved } = state;
  const objects = drafts.map(draft => draft.object as object);
  for (const object of objects) saved.push(object);
  scope.onUndo(() => {
    const undone = new Set(objects);
    state.saved = state.saved.filter(object => !undone.has(object));
  });
}
