import { Marker } from '../../definition/markers.js';
import { isData, isDate, isList, isObject, mapValues } from '../../support/values.js';

/** Copies arrays, plain objects and dates, so that no two results share one. Saved objects keep their identity. */
export function copy(value: unknown, savedObjects: WeakSet<object>, ancestors: readonly object[] = []): unknown {
  if (!isObject(value) || ancestors.includes(value) || savedObjects.has(value)) return value;
  // Under Jest, Faker's dates can be of another realm, which drivers would not take for dates.
  if (isDate(value))
    return new ((value as object) instanceof Date ? (value.constructor as DateConstructor) : Date)(value.getTime());
  const inside = [...ancestors, value];
  if (isList(value)) return value.map(item => copy(item, savedObjects, inside));
  return isData(value) && !isRawSql(value) ? mapValues(value, item => copy(item, savedObjects, inside)) : value;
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
