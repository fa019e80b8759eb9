/** Reads primary and foreign keys, as column values, from entities, references and plain rows. */
import type { Model } from '../engine/model/model.js';
import { isData, isDate, isList, isObject, type Data } from '../support/values.js';
import { unwrap } from '../orm/base/entity-state.js';
import type { EntityModel } from '../orm/mapping/entity-model.js';
import { primaryOf } from '../orm/mapping/properties.js';

/** The value of a key's column, or a list of them if it has several. */
export type Key = unknown;
export type ModelOf = (object: object) => Model | undefined;

/** The key of an entity, a reference or a row. A key stays as it is. */
export function keyOf(value: unknown, modelOf: ModelOf): Key {
  const parts = partsOf(value, modelOf);
  return parts.length === 1 ? parts[0] : parts;
}

function partsOf(given: unknown, modelOf: ModelOf): unknown[] {
  const value = unwrap(given);
  if (!isObject(value)) return [value];
  const model = modelOf(value) as EntityModel | undefined;
  if (!model?.isEntity)
    return isList(value) || isData(value) ? Object.values(value).flatMap(part => partsOf(part, modelOf)) : [value];
  return primaryOf(model).flatMap(({ name, relation }) => {
    const part = (value as Data)[name];
    return relation ? partsOf(part, modelOf) : [part];
  });
}

export function partOf(key: Key, position: number): unknown {
  return isList(key) ? key[position] : key;
}

/** A string that is equal for keys that the database treats as equal. */
export function printKey(key: Key): string {
  if (!isObject(key)) return String(key);
  if (isList(key)) return key.map(printKey).join('\0');
  return isDate(key) ? String(key.getTime()) : JSON.stringify(key);
}

/** Takes a key apart into its properties. `related` gives the value of one that is a relation. */
export function spreadKey(
  model: EntityModel,
  key: Key,
  into: Data,
  related: (target: EntityModel, key: Key) => unknown,
): Data {
  const parts = isList(key) ? key : [key];
  let at = 0;
  for (const { name, prop, relation } of primaryOf(model)) {
    const own = parts.slice(at, (at += prop.fieldNames.length));
    const part = own.length === 1 ? own[0] : own;
    into[name] = relation ? related(relation.targets[0] as EntityModel, part) : part;
  }
  return into;
}

export function conditionFor(model: EntityModel, key: Key): Data {
  return spreadKey(model, key, {}, (_, part) => part);
}
