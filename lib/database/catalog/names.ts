import { allMetadataOf, type EntityManager } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';

/** The databases of a MySQL server that entities name as their schema. */
export function otherDatabasesOf(em: EntityManager): string[] {
  if (dialectOf(em).name !== 'mysql') return [];
  const named = allMetadataOf(em).map(meta => em.getDriver().getSchemaName(meta, { schema: em.schema }));
  return [...new Set(named.flatMap(schema => (schema && schema !== '*' ? [schema] : [])))];
}

export function migrationsTableOf(em: EntityManager): { schema?: string; name: string } {
  const { tableName = 'mikro_orm_migrations', schema }: { tableName?: string; schema?: string } =
    em.config.get('migrations');
  const dot = tableName.indexOf('.');
  if (dot >= 0) return { schema: tableName.slice(0, dot), name: tableName.slice(dot + 1) };
  return { schema: schema ?? em.config.get('schema'), name: tableName };
}
