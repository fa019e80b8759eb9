import { toList } from '../../support/values.js';
import type { EntityManager, EntityMetadata, EntityProperty } from '../../orm/base/core.js';

/** An expression as SQL. Without `em`, only the names in a `quote` or `raw` fragment are filled in. */
export function sqlOf(expression: unknown, em?: EntityManager): string {
  if (typeof expression === 'string') return expression;
  const { sql = '', params = [] } = (expression ?? {}) as { sql?: string; params?: unknown[] };
  if (em) return em.getPlatform().formatQuery(sql, params);
  let next = 0;
  return sql.replace(/\?\??/g, mark => [params[next++]].map(param => (mark === '??' ? String(param) : mark)).join());
}

/** The statement of an index, which may be written as a callback. */
function indexSql(meta: EntityMetadata, { expression, name }: { expression?: unknown; name?: string }): string {
  if (typeof expression !== 'function') return sqlOf(expression);
  const { tableName, schema } = meta;
  const table = { name: tableName, schema, qualifiedName: tableName, toString: () => tableName };
  // MikroORM 7 passes the columns first, and MikroORM 6 the table.
  const columns = (meta as Partial<EntityMetadata>).createSchemaColumnMappingObject?.();
  const args = columns ? [columns, table] : [table, meta.createColumnMappingObject()];
  return sqlOf((expression as (...args: unknown[]) => unknown)(...args, name ?? 'index'));
}

export function mentions(expression: unknown, prop: EntityProperty): boolean {
  const words = sqlOf(expression)
    .replace(/'[^']*'/g, '')
    .toLowerCase()
    .split(/[^\p{L}\d_$]+/u);
  return (prop.fieldNames ?? []).some(field => words.includes(field.toLowerCase()));
}

/** Each set of properties whose values must be unique together. The condition of a partial index is not read. */
export function uniqueGroupsOf(meta: EntityMetadata): EntityProperty[][] {
  const tables = [meta, meta.root];
  const declared = tables.flatMap(({ uniques, indexes }) => [
    ...uniques,
    ...indexes.filter(index => /\bunique\b/i.test(indexSql(meta, index))),
  ]);
  const named = (names: readonly string[]): EntityProperty[] => meta.props.filter(prop => names.includes(prop.name));
  const indexed = (expression: unknown): EntityProperty[] => {
    const columns = sqlOf(expression).replace(/^[^(]*|\bwhere\b.*/gis, '');
    return meta.props.filter(prop => prop.persist !== false && mentions(columns, prop));
  };
  return [
    named(meta.primaryKeys),
    ...meta.props.filter(prop => prop.unique).map(prop => [prop]),
    ...declared.map(index =>
      index.expression ? indexed(indexSql(meta, index)) : named(toList<string>(index.properties)),
    ),
  ];
}

/** It is unique, alone or together with others. */
export function isUnique(meta: EntityMetadata, prop: EntityProperty): boolean {
  return uniqueGroupsOf(meta).some(group => group.some(({ name }) => name === prop.name));
}
