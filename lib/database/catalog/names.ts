import { allMetadataOf, type EntityManager } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';
import { namedSchemas } from '../location/location.js';
import type { Table } from './tables.js';

const KNOWN_MIGRATIONS_TABLES =
  /^(mikro_orm_migrations|knex_migrations|kysely_migration|pgmigrations|schema_migrations|_prisma_migrations|__drizzle_migrations|sequelizemeta|flyway_schema_history|databasechangelog)$/i;
const LIKELY_MIGRATIONS_TABLES =
  /migrat|schema_?(history|version|revision|info|log)|change_?log|sequelize_?(meta|data)|alembic|flyway|liquibase|sqitch|db_?version|version_?info|evolutions|phinxlog|umzug/i;

/** The databases of a MySQL server that entities name as their schema. Only those that the guard checks count. */
export function otherDatabasesOf(em: EntityManager): string[] {
  if (!dialectOf(em).schemasAreDatabases) return [];
  const named = allMetadataOf(em).map(meta => em.getDriver().getSchemaName(meta, { schema: em.schema }));
  return namedSchemas(em).filter(schema => named.includes(schema));
}

export function migrationsTableOf(em: EntityManager): { schema?: string; name: string } {
  const { tableName = 'mikro_orm_migrations', schema }: { tableName?: string; schema?: string } =
    em.config.get('migrations');
  const dot = tableName.indexOf('.');
  if (dot >= 0) return { schema: tableName.slice(0, dot), name: tableName.slice(dot + 1) };
  return { schema: schema ?? em.config.get('schema'), name: tableName };
}

/** Whether a migration tool certainly records its work in this table. A wrong match would refuse a database. */
export function isMigrationsTable(em: EntityManager, name: string): boolean {
  return name === migrationsTableOf(em).name || KNOWN_MIGRATIONS_TABLES.test(name);
}

/** Whether a migration tool may record its work in this table. A wrong match only lets a killed run's rows stay. */
export function mayBeMigrationsTable(em: EntityManager, { schema = '', name }: Table): boolean {
  return name === migrationsTableOf(em).name || LIKELY_MIGRATIONS_TABLES.test(`${schema}.${name}`);
}
