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

/** Each set of properties whose values must be unique together. The condition of a partial index is not read. */
export function uniqueGroupsOf(meta: EntityMetadata): EntityProperty[][] {
  const tables = [meta, meta.root];
  const declared = tables.flatMap(({ uniques, indexes }) => [
    ...uniques,
    ...indexes.filter(index => /\bunique\b/i.test(sqlOf(index.expression))),
  ]);
  const named = (names: readonly string[]): EntityProperty[] => meta.props.filter(prop => names.includes(prop.name));
  const indexed = (expression: unknown): EntityProperty[] => {
    const columns = sqlOf(expression).replace(/^[^(]*|\bwhere\b.*/gis, '');
    return meta.props.filter(prop => prop.persist !== false && mentions(columns, prop));
  };
  return [
    named(meta.primaryKeys),
    ...meta.props.filter(prop => prop.unique).map(prop => [prop]),
    ...declared.map(({ expression, properties }) =>
      sqlOf(expression) ? indexed(expression) : named(toList<string>(properties)),
    ),
  ];
}

/** It is unique, alone or together with others. */
export function isUnique(meta: EntityMetadata, prop: EntityProperty): boolean {
  return uniqueGroupsOf(meta).some(group => group.some(({ name }) => name === prop.name));
}
