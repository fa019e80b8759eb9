import { toList } from '../../support/values.js';
import type { EntityManager, EntityMetadata, EntityProperty } from '../../orm/base/core.js';
import { isIdentifier, isSign, tokensOf, type Token } from '../../sql/tokens.js';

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

/** Metadata names no dialect. PostgreSQL's lexer suits all SQL but that with names in backticks. */
const lex = (sql: string): Token[] => [...tokensOf(sql, sql.includes('`') ? 'sqlite' : 'postgresql')];
const isWord = ({ kind, value }: Token, word: string): boolean => kind === 'word' && value === word;

function namesColumnOf(tokens: readonly Token[], { fieldNames = [] }: EntityProperty): boolean {
  return fieldNames.some(field => tokens.some(token => isIdentifier(token) && token.value === field.toLowerCase()));
}

export function mentions(expression: unknown, prop: EntityProperty): boolean {
  return namesColumnOf(lex(sqlOf(expression)), prop);
}

/** The part of `create index` from its first parenthesis up to `where`. */
function columnListOf(tokens: readonly Token[]): Token[] {
  const start = tokens.findIndex(token => isSign(token, '('));
  const end = tokens.findIndex((token, i) => i > start && isWord(token, 'where'));
  return start < 0 ? [] : tokens.slice(start, end < 0 ? undefined : end);
}

/** Each set of properties whose values must be unique together. The condition of a partial index is not read. */
export function uniqueGroupsOf(meta: EntityMetadata): EntityProperty[][] {
  const tables = [meta, meta.root];
  const declared = tables.flatMap(({ uniques, indexes }) => [
    ...uniques,
    ...indexes.filter(index => lex(indexSql(meta, index)).some(token => isWord(token, 'unique'))),
  ]);
  const named = (names: readonly string[]): EntityProperty[] => meta.props.filter(prop => names.includes(prop.name));
  const indexed = (sql: string): EntityProperty[] => {
    const columns = columnListOf(lex(sql));
    return meta.props.filter(prop => prop.persist !== false && namesColumnOf(columns, prop));
  };
  // A generated column is unique only if the columns that it is computed from are.
  const inputsOf = (prop: EntityProperty): EntityProperty[] =>
    typeof prop.generated === 'string' && !prop.primary
      ? meta.props.filter(other => other !== prop && mentions(prop.generated, other))
      : [prop];
  return [
    named(meta.primaryKeys),
    ...meta.props.filter(prop => prop.unique).map(prop => [prop]),
    ...declared.map(index =>
      index.expression ? indexed(indexSql(meta, index)) : named(toList<string>(index.properties)),
    ),
  ].map(group => group.flatMap(inputsOf));
}

/** Whether the property is in a unique constraint, alone or with others. */
export function isUnique(meta: EntityMetadata, prop: EntityProperty): boolean {
  return uniqueGroupsOf(meta).some(group => group.some(({ name }) => name === prop.name));
}
