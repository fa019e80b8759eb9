/** Traces a failed write back to the object that caused it, as far as the error of MikroORM or the driver allows. */
import { errors, type FactoryError } from '../../errors.js';
import { isObject, messageOf } from '../../support/values.js';
import { saveFailure } from '../base/failures.js';
import { EntityModel } from '../mapping/entity-model.js';
import type { SaveItem } from './save-set.js';
import { readQuietly } from '../../engine/model/trials.js';

const REQUIRED = /^Value for (\S+?)\.(\S+) is required/;
/** Finds the name of a table in a driver's message, or that of a constraint, which begins with its table's. */
const TABLE = /(?:insert into|update|relation|table|failed:|for key|CONSTRAINT) (?:["`]\w+["`]\.)?["`']?(\w+)/;

interface Blame<Item> {
  readonly failure: FactoryError;
  readonly culprit: Item | undefined;
}

export function blame<Item extends SaveItem>(error: unknown, items: readonly Item[], atomic: boolean): Blame<Item> {
  return (
    missingValue(error, items) ?? { failure: saveFailure(error, atomic), culprit: firstInNamedTable(error, items) }
  );
}

function missingValue<Item extends SaveItem>(error: unknown, items: readonly Item[]): Blame<Item> | undefined {
  const [, entity, key] = REQUIRED.exec(messageOf(error)) ?? [];
  if (!key) return undefined;
  const culprit = items.find(
    ({ model, object }) => model.name === entity && (readQuietly(object, key) ?? null) === null,
  );
  if (!culprit) return undefined;
  const failure = errors.missingAttribute(
    `${entity}.${key} is required, but has no value.`,
    `Add \`${key}: ...\` to the definition or the overrides.`,
    error,
  );
  return { failure, culprit };
}

function firstInNamedTable<Item extends SaveItem>(error: unknown, items: readonly Item[]): Item | undefined {
  // PostgreSQL's driver names the table in a field of the error.
  const table = isObject(error) && 'table' in error ? error.table : TABLE.exec(messageOf(error))?.[1];
  const tableOf = ({ model }: Item): string => (model instanceof EntityModel ? model.meta.tableName : '');
  const suspects = items.filter(item => `${String(table)}_`.startsWith(`${tableOf(item)}_`));
  return suspects.sort((a, b) => tableOf(b).length - tableOf(a).length)[0];
}
