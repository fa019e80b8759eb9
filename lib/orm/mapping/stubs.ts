import { Computed } from '../../engine/model/computed.js';
import { nextStubKey } from '../../engine/model/plain-model.js';
import { errors } from '../../errors.js';
import { isObject, type Data } from '../../support/values.js';
import { domainOf } from '../../values/autofill/domains.js';
import { clockTime } from '../../values/believable/time.js';
import { columnOf, wholeNumber, type Column } from '../base/columns.js';
import type { EntityManager, EntityMetadata, EntityProperty } from '../base/core.js';
import { stateOf } from '../base/entity-state.js';

export function isStub(entity: object): boolean {
  return isObject(entity) && stateOf(entity)?.isStub === true;
}

/** What the database would have put in a column that an insert left out. */
export function stubFiller(
  prop: EntityProperty,
  generated: boolean,
  wrap: (value: unknown) => unknown,
  fromDatabase: (value: unknown) => unknown,
): Computed | undefined {
  const column = columnOf(prop);
  if (prop.onCreate) return undefined;
  if (prop.primary && (column.type === 'integer' || column.type === 'bigint') && column.max > 32_767) {
    return new Computed(() => (column.custom ? fromDatabase(nextStubKey()) : wholeNumber(nextStubKey(), column)));
  }
  if (prop.version) return new Computed(() => (column.type === 'datetime' ? new Date(clockTime()) : 1));
  const literal = prop.defaultRaw === undefined ? undefined : literalOf(prop, column, fromDatabase);
  if (literal !== undefined)
    return new Computed(() => (Array.isArray(literal) ? [...(literal as unknown[])] : literal));

  if (prop.defaultRaw === undefined && !generated) return undefined;
  if (column.type === 'datetime' || column.type === 'date') {
    const asText = (now: Date): string => now.toISOString().slice(0, column.type === 'date' ? 10 : undefined);
    return new Computed(() => (column.runtime === 'date' ? new Date(clockTime()) : asText(new Date(clockTime()))));
  }
  const domain = domainOf(prop.name, { ...column, custom: false });
  if (!domain) return undefined;
  return new Computed(({ faker }) => {
    const value = domain.at(nextStubKey() % domain.size, faker);
    return column.custom ? fromDatabase(value) : wrap(value);
  });
}

function literalOf(prop: EntityProperty, column: Column, fromDatabase: (value: unknown) => unknown): unknown {
  const given: unknown = prop.default;
  if (given === null || Array.isArray(given)) return given;
  const [, quoted, bare] =
    /^(?:'((?:[^']|'')*)'(?:::[\w [\]]+)?|(-?[\d.]+|true|false|null))$/i.exec(prop.defaultRaw ?? '') ?? [];
  const text = quoted?.replaceAll("''", "'") ?? bare;
  if (text === undefined) return undefined;
  if (bare?.toLowerCase() === 'null') return null;
  if (column.list) return text === '{}' || text === '' || text === '[]' ? [] : fromDatabase(text);
  if (column.type === 'json') return JSON.parse(text) as unknown;
  if (column.type === 'boolean') return /^(true|t|1)$/i.test(text);
  if (prop.customType) return fromDatabase(text);
  if (column.runtime === 'date') return new Date(text);
  return column.runtime === 'number' || typeof given === 'number' ? Number(text) : text;
}

export function applyOnCreate(object: Data, props: readonly EntityProperty[], em: EntityManager): void {
  for (const prop of props) object[prop.name] ??= prop.onCreate?.(object, em);
}

/** Makes any flush that is about to write the entity throw, whichever EntityManager runs it. */
export function markAsStub(entity: object, meta: EntityMetadata): void {
  stateOf(entity).isStub = true;
  Object.defineProperty(stateOf(entity), '__processing', {
    get: () => false,
    set(processing: boolean) {
      if (processing) throw errors.stubSaved(meta.className);
    },
  });
}
