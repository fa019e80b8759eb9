import { readQuietly } from '../../engine/model/class-shape.js';
import type { Draft } from '../../engine/graph/draft.js';
import { errors, locate } from '../../errors.js';
import { EntityModel } from '../../orm/mapping/entity-model.js';
import { saveFailure } from '../../orm/base/failures.js';
import { isObject, messageOf } from '../../support/values.js';

const REQUIRED = /^Value for (\S+?)\.(\S+) is required/;
/** A table, or a constraint, whose name begins with its table's. */
const TABLE = /(?:insert into|update|relation|table|failed:|for key|CONSTRAINT) (?:["`]\w+["`]\.)?["`']?(\w+)/;

/** Traces a failed flush back to the factory whose object caused it, as far as the message allows. */
export function explainFailure(error: unknown, drafts: readonly Draft[]): unknown {
  const message = messageOf(error);
  const [, entity, key] = REQUIRED.exec(message) ?? [];
  const lacking =
    key &&
    drafts.find(
      ({ plan, object }) => plan.model.name === entity && (readQuietly(object as object, key) ?? null) === null,
    );
  if (key && lacking) {
    return locate(
      errors.missingAttribute(
        `${entity}.${key} is required, but has no value.`,
        `Add \`${key}: ...\` to the definition or the overrides.`,
        error,
      ),
      lacking.site(),
    );
  }
  // PostgreSQL's driver names the table in a field of the error.
  const table = isObject(error) && 'table' in error ? error.table : TABLE.exec(message)?.[1];
  const tableOf = ({ plan: { model } }: Draft): string => (model instanceof EntityModel ? model.meta.tableName : '');
  const suspects = drafts.filter(draft => `${String(table)}_`.startsWith(`${tableOf(draft)}_`));
  const culprit = suspects.sort((a, b) => tableOf(b).length - tableOf(a).length)[0] ?? drafts.at(-1)?.top;
  const failure = saveFailure(error);
  return culprit ? locate(failure, culprit.site()) : failure;
}
