/** Reads and names the entities that a matcher compares. Each read gives a copy from a throwaway fork. */
import { errors } from '../../errors.js';
import { core } from '../../orm/base/core.js';
import { detachedReference, isEntity, keyCondition, stateOf, unwrap } from '../../orm/base/entity-state.js';
import { insertedRows } from '../../orm/insert/insert.js';
import type { EntityModel } from '../../orm/mapping/entity-model.js';
import type { MappedProperty } from '../../orm/mapping/properties.js';
import { isStub } from '../../orm/mapping/stubs.js';
import { apart, findStored } from '../../orm/read/stored.js';
import { state } from '../../state.js';
import { isDate, isList, isObject, mapValues, remember, show, type Data } from '../../support/values.js';
import { isThenable } from '../../support/eventually.js';

export function modelOf(object: object): EntityModel | undefined {
  return state.catalog?.find(object.constructor);
}

/** The entity itself, the one in a `Ref`, or a reference to a row of `insert`. Anything else is returned as it is. */
export function toEntity(value: unknown): unknown {
  const model = isObject(value) ? (insertedRows.get(value) as EntityModel | undefined) : undefined;
  return model ? referenceTo(model, model.keyOf(value as object)) : unwrap(value);
}

export function referenceTo(model: EntityModel, key: unknown): object {
  return detachedReference(model.em, model.meta, key);
}

function keyText(entity: object): string | undefined {
  if (isStub(entity) || !stateOf(entity).hasPrimaryKey()) return undefined;
  const textOf = (part: unknown): string =>
    isDate(part) ? part.toISOString() : Buffer.isBuffer(part) ? part.toString('hex') : String(part);
  return stateOf(entity).getPrimaryKeys(true)?.map(textOf).join();
}

/** As in `User#3`. */
export function labelOf(entity: object): string {
  const key = keyText(entity);
  const { className } = stateOf(entity).__meta;
  return key === undefined ? `${className} (not saved)` : `${className}#${key}`;
}

/** A stored value with each entity as its label. */
export function display(value: unknown): unknown {
  if (isEntity(value)) return labelOf(value);
  if (isList(value)) return value.map(display);
  return isObject(value) && modelOf(value) ? mapValues(value, display) : value;
}

export function isSameRow(stored: object, other: object): boolean {
  return stateOf(stored).__meta.root.class === stateOf(other).__meta.root.class && keyText(stored) === keyText(other);
}

export async function readCopy(entity: object, populate: readonly string[] = []): Promise<Data> {
  const model = modelOf(entity);
  const em = model && keyText(entity) !== undefined && state.catalog?.em(model);
  const [copy] = em ? await findStored(apart(em, entity), model.meta, keyCondition(entity), { populate }) : [];
  if (copy) return copy as Data;
  throw errors.notFound(
    `${labelOf(entity)} has no row to compare with.`,
    'Save it first. To check that a row is gone, use `not.toBePersisted()`, or `not.to.be.persisted()` in chai.',
  );
}

const loaded = new WeakMap<object, Map<string, Promise<Data>>>();

/** A property of a copy or of its embeddable, loaded on first use. A collection is given as an array. */
export async function readProperty(copy: object, { name, prop, relation }: MappedProperty): Promise<unknown> {
  const populate = (relation && !relation.holdsKey) || prop.lazy ? [prop.name] : [];
  const isMissing = isEntity(copy) && (populate.length > 0 || !stateOf(copy).__initialized);
  const reads = remember(loaded, copy, () => new Map<string, Promise<Data>>());
  const owner = isMissing ? await remember(reads, populate.join(), () => readCopy(copy, populate)) : (copy as Data);
  const value = owner[name];
  if (relation?.toMany) return [...(value as Iterable<unknown>)];
  if (value === null || value === undefined) return value;
  if (relation?.holdsKey) return referenceTo(relation.targets[0] as EntityModel, value);
  return unwrapAny(value);
}

/** The value in a `Ref` to an entity or to a scalar. */
export function unwrapAny(value: unknown): unknown {
  return value instanceof core.ScalarReference ? value.unwrap() : unwrap(value);
}

export function toSubject(value: unknown, call: string): object {
  state.requireDatabases(`\`${call}\``);
  const entity = toEntity(value);
  if (isEntity(entity) && modelOf(entity)) return entity;
  throw errors.invalidInput(
    `\`${call}\` was called on ${show(value, 0)}.`,
    isThenable(value)
      ? 'Await it first.'
      : 'Call it on an entity, a `Ref`, a row of `insert` or an array of these. For a collection, name it on its owner.',
  );
}
