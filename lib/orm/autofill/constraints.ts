import { toList } from '../../support/values.js';
import type { EntityMetadata, EntityProperty } from '../base/core.js';

function sqlOf(expression: unknown): string {
  if (typeof expression === 'string') return expression;
  return String((expression as { sql?: string } | undefined)?.sql ?? '');
}

function mentions(expression: unknown, prop: EntityProperty): boolean {
  const words = sqlOf(expression)
    .replace(/'[^']*'/g, '')
    .toLowerCase()
    .split(/[^\p{L}\d_$]+/u);
  return (prop.fieldNames ?? []).some(field => words.includes(field.toLowerCase()));
}

/** A check constraint on the column, apart from those that MikroORM derives from an enum's items. */
export function checkOn(meta: EntityMetadata, prop: EntityProperty): string | undefined {
  const checks = [...meta.checks, ...meta.root.checks].filter(check =>
    check.property ? check.property === prop.name : mentions(check.expression, prop),
  );
  const check = checks.find(({ property }) => !(property && prop.items));
  return check && (sqlOf(check.expression) || check.name);
}

/** The properties, `prop` among them, whose values must be unique together. */
export function uniqueGroupOf(meta: EntityMetadata, prop: EntityProperty): readonly string[] | undefined {
  const tables = [meta, meta.root];
  const byExpression = tables.flatMap(({ uniques, indexes }) => [
    ...uniques,
    ...indexes.filter(index => /\bunique\b/i.test(sqlOf(index.expression))),
  ]);
  if (prop.unique || byExpression.some(({ expression }) => mentions(sqlOf(expression).replace(/^[^(]*/, ''), prop)))
    return [prop.name];

  const declared = [
    meta.primaryKeys,
    ...tables.flatMap(({ uniques }) => uniques.map(({ properties }) => toList<string>(properties))),
  ];
  const groups = new Map(declared.filter(group => group.includes(prop.name)).map(group => [group.join(), group]));
  // Being unique by itself satisfies any number of constraints.
  return groups.size > 1 ? [prop.name] : [...groups.values()][0];
}
