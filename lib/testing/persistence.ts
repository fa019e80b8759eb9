import { toOptions } from '../definition/arguments.js';
import { errors } from '../errors.js';
import type { EntityManager } from '../orm/base/core.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { isSaved, unwrap } from '../orm/base/entity-state.js';
import { changeFailure, deleteFailure } from '../orm/base/failures.js';
import { hasRow } from '../orm/read/stored.js';
import { discardPending, refresh } from '../orm/read/refresh.js';
import { unsavedChanges } from '../orm/read/changes.js';
import { removeEntities } from '../orm/write/remove.js';
import { saveEntities } from '../orm/write/entities.js';
import { withoutRelations } from '../orm/write/save-set.js';
import { isStub } from '../orm/mapping/stubs.js';
import { state } from '../state.js';
import { atomically } from '../strategies/saving/atomically.js';
import { flushBatch } from '../strategies/saving/batch.js';
import { callOwn, persistItself } from '../strategies/saving/save.js';
import { groupBy, isObject, show } from '../support/values.js';

function locateEntity(
  value: unknown,
  preferred: object | undefined,
  call: string,
): { entity: object; model: EntityModel; em: EntityManager } {
  state.requireDatabases(`\`Factory.${call}\``);
  const entity = unwrap(value);
  const model = isObject(entity) ? state.catalog?.find(entity.constructor) : undefined;
  if (!state.catalog || !model?.isEntity) {
    throw errors.invalidInput(
      `\`Factory.${call}\` was given ${show(value, 0)}.`,
      'Pass an entity, already awaited, or an object whose factory has `persist` and `remove`.',
    );
  }
  return { entity: entity as object, model, em: state.catalog.em(model, preferred) };
}

export async function save(object: object, preferred?: object): Promise<object> {
  await flushBatch();
  const draft = state.selfSaving.get(object);
  if (draft?.request.behaviour.persist) await persistItself(draft);
  else {
    const { entity, model, em } = locateEntity(object, preferred, 'save');
    if (isStub(entity)) throw errors.stubSaved(model.name);
    await atomically(preferred, scope =>
      saveEntities(scope, em, withoutRelations([{ object: entity, model }])).catch((error: unknown) => {
        throw changeFailure(error, scope.isAtomic);
      }),
    );
  }
  return object;
}

export async function remove(object: object, preferred?: object): Promise<void> {
  await flushBatch();
  await removeAll([object], preferred, true);
}

export async function deleteSaved(): Promise<void> {
  await flushBatch();
  await removeAll(state.saved.toReversed(), undefined, false);
}

/** Custom removals go first, since their objects may refer to rows. */
export async function removeAll(
  objects: readonly object[],
  preferred: object | undefined,
  cascade: boolean,
): Promise<void> {
  const entities: ReturnType<typeof locateEntity>[] = [];
  const custom: object[] = [];
  for (const object of objects) {
    const draft = state.selfSaving.get(object);
    if (draft?.request.behaviour.remove) custom.push(object);
    else if (draft && !draft.plan.model.isEntity)
      throw errors.invalidInput(`"${draft.plan.factory.name}" has \`persist\` but no \`remove\`.`, 'Give it one.');
    else entities.push(locateEntity(object, preferred, 'remove'));
  }
  const stub = entities.find(({ entity }) => isStub(entity));
  if (stub) throw errors.stubSaved(stub.model.name);

  for (const object of custom) {
    await callOwn(state.selfSaving.get(object) as never, 'remove');
    state.savedObjects.delete(object);
    state.dropDefaults(each => each.object === object);
    state.saved = state.saved.filter(each => each !== object);
  }
  await atomically(preferred, async scope => {
    for (const [em, group] of groupBy(entities, each => each.em))
      await removeEntities(scope, em, group.map(each => each.entity).filter(isSaved), cascade).catch(
        (error: unknown) => {
          throw deleteFailure(error, scope.isAtomic && custom.length === 0);
        },
      );
  });
  const gone = new Set(entities.map(each => each.entity));
  state.saved = state.saved.filter(each => !gone.has(each));
  state.dropDefaults(each => gone.has(each.object));
}

export async function isPersisted(object: object, preferred?: object): Promise<boolean> {
  await flushBatch();
  if (state.selfSaving.get(object)?.plan.model.isEntity === false) return state.savedObjects.has(object);
  if (isStub(object)) return false;
  const { entity, em } = locateEntity(object, preferred, 'isPersisted');
  return hasRow(em, entity);
}

export async function reload(object: object, options: unknown, preferred?: object): Promise<object> {
  const { discard } = toOptions(options, ['discard'], '`reload`');
  await flushBatch();
  const { entity, model, em } = locateEntity(object, preferred, 'reload');
  const changes = discard ? [] : unsavedChanges(em, entity);
  if (changes.length > 0) throw errors.unsavedChanges(model.name, changes);
  if (discard) await discardPending(em, entity);
  if (isSaved(entity) && (await refresh(em, entity))) return object;
  throw errors.notFound(
    `This ${model.name} has no row${isSaved(entity) ? ' any more' : ': it is not saved'}.`,
    'Check for that with `Factory.isPersisted`.',
  );
}
