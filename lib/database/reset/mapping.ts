import { toList } from '../../support/values.js';
import { migrationsTableOf } from '../catalog/names.js';
import type { Table } from '../catalog/tables.js';
import { allMetadataOf, type EntityManager, type EntityMetadata } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';

/**
 * What a reset does with a table. The rows of a `mapped` or `unmapped` one, with or without an entity, are reset. Those of
 * one that is `kept` by the `keep` option stay, and outlive a rebuild. A `spared` one, such as the migrations table or one
 * in `skipTables`, is not touched.
 */
export type Treatment = 'mapped' | 'unmapped' | 'kept' | 'spared';

export function entitiesWithTables(em: EntityManager): EntityMetadata[] {
  return allMetadataOf(em).filter(
    meta =>
      !meta.embeddable &&
      !meta.virtual &&
      !meta.view &&
      (meta.root === meta || meta.inheritanceType === 'tpt') &&
      meta.tableName,
  );
}

export function isSkipped(em: EntityManager, name: string, schema?: string): boolean {
  const names = schema ? [name, `${schema}.${name}`] : [name];
  return toList(em.config.get('schemaGenerator').skipTables).some(skip =>
    names.some(each => (typeof skip === 'string' ? skip === each : each.search(skip) >= 0)),
  );
}

export function isKept(meta: EntityMetadata, kept: readonly EntityMetadata[]): boolean {
  const named = (some: EntityMetadata | undefined): boolean => kept.some(each => each.root.class === some?.root.class);
  return named(meta) || (Boolean(meta.pivotTable) && meta.relations.every(prop => named(prop.targetMeta)));
}

/** `ems` belong to all ORMs on the database. `path` has the schemas in which an unqualified name is looked up. */
export function treatmentsOf(
  tables: readonly Table[],
  ems: readonly EntityManager[],
  kept: readonly EntityMetadata[],
  path: readonly string[],
): Map<Table, Treatment> {
  const treatments = new Map<Table, Treatment>(tables.map(table => [table, 'unmapped']));
  for (const em of ems)
    for (const meta of entitiesWithTables(em))
      for (const table of tablesOfEntity(em, meta, tables, path))
        if (treatments.get(table) !== 'kept') treatments.set(table, isKept(meta, kept) ? 'kept' : 'mapped');
  for (const em of ems) {
    const log = migrationsTableOf(em).name;
    for (const table of tables)
      if (table.name === log || table.content === 'external' || isSkipped(em, table.name, table.schema))
        treatments.set(table, 'spared');
  }
  return treatments;
}

function tablesOfEntity(
  em: EntityManager,
  meta: EntityMetadata,
  tables: readonly Table[],
  path: readonly string[],
): Table[] {
  let named = tables.filter(({ name }) => name === meta.tableName);
  if (named.length === 0 && dialectOf(em).schema.namesIgnoreCase)
    named = tables.filter(({ name }) => name.toLowerCase() === meta.tableName.toLowerCase());
  if (meta.schema === '*') return named;
  const schema = em.getDriver().getSchemaName(meta, { schema: em.schema });
  const candidates = schema ? [schema, ...(dialectOf(em).reset?.schemaFallsBackToPath ? path : [])] : path;
  return candidates.flatMap(each => named.filter(table => (table.schema ?? path[0]) === each)).slice(0, 1);
}
