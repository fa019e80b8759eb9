/** Traces a failed write back to the objects that may have caused it, as far as the error allows. */
import { readQuietly } from '../../engine/model/trials.js';
import { isObject, messageOf } from '../../support/values.js';
import { EntityModel } from '../mapping/entity-model.js';
import type { SaveItem } from './save-set.js';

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
