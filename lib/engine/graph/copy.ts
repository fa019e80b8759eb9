import { Marker } from '../../definition/markers.js';
import { isData, isDate, isList, isObject, mapValues } from '../../support/values.js';

/** Objects of plain-data factories that `persist` has saved. Like entities, they keep their identity. */
export const savedObjects = new WeakSet<object>();

/** Copies arrays, plain objects and dates, so that no two results share one. */
export function copy(value: unknown, ancestors: readonly object[] = []): unknown {
  if (!isObject(value) || ancestors.includes(value) || savedObjects.has(value)) return value;
  // Under Jest, Faker's dates can be of another realm, which drivers would not take for dates.
  if (isDate(value))
    return new ((value as object) instanceof Date ? (value.constructor as DateConstructor) : Date)(value.getTime());
  const inside = [...ancestors, value];
  if (isList(value)) return value.map(item => copy(item, inside));
  return isData(value) && !isRawSql(value) ? mapValues(value, item => copy(item, inside)) : value;
}

function isRawSql(value: object): boolean {
  return Object.getOwnPropertySymbols(value).length > 0;
}

export function containsMarker(value: unknown, ancestors: readonly object[] = []): boolean {
  if (value instanceof Marker) return true;
  if (!(isList(value) || isData(value)) || ancestors.includes(value)) return false;
  const inside = [...ancestors, value];
  return Object.values(value).some(item => isObject(item) && containsMarker(item, inside));
}
