/** Traces a failed write back to the objects that may have caused it, as far as the error allows. */
import { readQuietly } from '../../engine/model/trials.js';
import { isObject, messageOf, isList, show } from '../../support/values.js';
import { EntityModel } from '../mapping/entity-model.js';
import type { SaveItem } from './save-set.js';
import { columnOf } from '../base/columns.js';
import type { MappedProperty } from '../mapping/properties.js';

const REQUIRED = /^Value for (\S+?)\.(\S+) is required/;
/** Finds the name of a table in a driver's message, or that of a constraint, which begins with its table's. */
const TABLE = /(?:insert into|update|relation|table|failed:|for key|CONSTRAINT) (?:["`]\w+["`]\.)?["`']?(\w+)/;

/** The object and property for which MikroORM has found no value. */
export function missingValue<Item extends SaveItem>(
  error: unknown,
  items: readonly Item[],
): { readonly item: Item; readonly key: string } | undefined {
  const [, entity, key] = REQUIRED.exec(messageOf(error)) ?? [];
  if (!key) return undefined;
  const item = items.find(({ model, object }) => model.name === entity && (readQuietly(object, key) ?? null) === null);
  return item && { item, key };
}

/** The items of the table that the error names. */
export function inNamedTable<Item extends SaveItem>(error: unknown, items: readonly Item[]): Item[] {
  // PostgreSQL's driver names the table in a field of the error, and MySQL's has the statement in one.
  const { table: field, sql } = (isObject(error) ? error : {}) as { table?: string; sql?: unknown };
  const table = field ?? TABLE.exec(typeof sql === 'string' ? sql : messageOf(error))?.[1];
  const tableOf = ({ model }: Item): string => (model instanceof EntityModel ? model.meta.tableName : '');
  const suspects = items.filter(item => `${String(table)}_`.startsWith(`${tableOf(item)}_`));
  const longest = suspects.reduce((most, item) => Math.max(most, tableOf(item).length), 0);
  return suspects.filter(item => tableOf(item).length === longest);
}

/** Finds the column that a driver's message names. */
const COLUMN = /(?:for column|value in column|^Column|^Field|NOT NULL constraint failed:) (?:\S+\.)?["'`]?(\w+)/;

/** The rule that a value breaks, if that is what `reason` complains of. */
export function faultOf(reason: string, entity: string, property: MappedProperty, value: unknown): string | undefined {
  const { prop, choices } = property;
  const [field = prop.name] = prop.fieldNames ?? [];
  const named = COLUMN.exec(reason)?.[1];
  if (named !== undefined && named !== field) return undefined;
  if (value === null || value === undefined)
    return named && /\bnull\b|default value/i.test(reason) ? 'it is required' : undefined;
  if (property.relation || property.embedding) return undefined;

  const [, subject, expected] = /^Trying to set (\S+) of type '(.*?)'/.exec(reason) ?? [];
  if (subject !== undefined && subject !== `${entity}.${prop.name}`) return undefined;
  const isQuoted = typeof value === 'string' && [`: "${value}"`, `: '${value}'`].some(text => reason.includes(text));
  const items: readonly unknown[] = isList(value) ? value : [value];
  const isAboutIt = subject !== undefined || isQuoted || reason.includes(field) || reason.includes(prop.name);
  if (choices && isAboutIt && items.some(item => !choices.includes(item as string)))
    return `it takes only ${choices.map(choice => show(choice)).join(', ')}`;
  if (expected) return `it takes a value of type ${expected}`;

  if (/message format|unrecognized token|0x00/.test(reason))
    return typeof value === 'string' && value.includes('\0')
      ? 'this database takes no NUL character in text'
      : undefined;
  if (/\b(NaN|Infinity)\b|Invalid time/i.test(reason) && (typeof value === 'number' || value instanceof Date))
    return Number.isFinite(Number(value)) ? undefined : 'no column can hold that';

  const { type, length, max, precision, scale } = columnOf(prop);
  const sql = prop.columnTypes?.[0] ?? prop.type;
  if (/too long/.test(reason) && typeof value === 'string') {
    const { length: size } = Array.from(value);
    const isLimited = sql.includes(`(${length})`) && (named !== undefined || reason.includes(`(${length})`));
    return isLimited && size > length ? `it takes at most ${length} characters, not ${size}` : undefined;
  }
  const limit = type === 'integer' ? max + 2 : type === 'decimal' ? 10 ** (precision - scale) : Infinity;
  const isTooLarge = /out of range|overflow/i.test(reason) && Math.abs(Number(value)) >= limit;
  // PostgreSQL names no column, and a text column may hold the same value without fault.
  const isUnreadable = isQuoted && (type !== 'string' || (/uuid|inet|cidr|macaddr/.test(sql) && reason.includes(sql)));
  return named !== undefined || isTooLarge || isUnreadable ? `its column has the type ${sql}` : undefined;
}
