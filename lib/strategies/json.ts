import type { Model } from '../engine/model/model.js';
import type { Run } from '../engine/graph/run.js';
import { errors } from '../errors.js';
import { isData, isIterable, isList, isObject, put, type Data } from '../support/values.js';

/** Converts a value to JSON data, as for a request body. `model` describes it or its items, if they are attributes. */
export function toJson(run: Run, value: unknown, model?: Model, ancestors: readonly unknown[] = []): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return Number.isFinite(value) ? value : null;
  if (!isObject(value)) return typeof value === 'function' || typeof value === 'symbol' ? undefined : value;
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  if (ancestors.includes(value))
    throw errors.invalidInput(
      'The payload contains itself, which JSON cannot express.',
      'Leave the circular value out with `omit`.',
    );

  const inside = [...ancestors, value];
  const own = isData(value) ? undefined : run.modelOf(value);
  if (own?.isEntity && ancestors.length > (isList(ancestors[0]) ? 1 : 0))
    return toJson(run, own.keyOf(value), undefined, inside);
  if (run.env.savedObjects.has(value) && 'id' in value && ancestors.length > 0) return toJson(run, value.id);
  if (!own && 'toJSON' in value && typeof value.toJSON === 'function')
    return toJson(run, (value.toJSON as () => unknown)(), undefined, inside);
  if (value instanceof Map) return toJson(run, Object.fromEntries(value), undefined, inside);
  if (isIterable(value)) return [...value].map(item => toJson(run, item, model, inside) ?? null);

  const json: Data = {};
  for (const [key, item] of Object.entries(value)) {
    const property = (own ?? model)?.properties.get(key);
    const plain: unknown = item === null || !property?.toJson ? item : property.toJson(item);
    const inner = property?.relation?.targets[0] ?? property?.embedding?.modelFor(isData(item) ? item : {});
    const converted = toJson(run, plain, inner, inside);
    if (converted !== undefined) put(json, key, converted);
  }
  return json;
}
