import type { Connection, Transaction } from '@mikro-orm/core';
import type { Data } from '../../support/values.js';
import type { EntityManager, EntityMetadata } from './core.js';

/** The write connection, then the replicas. */
export function connectionsOf(em: EntityManager): Connection[] {
  const driver = em.getDriver();
  return [driver.getConnection('write'), ...((driver as { replicas?: Connection[] }).replicas ?? [])];
}

/** Marks a statement that only moves a sequence forward. Like `nextval`, that need not be taken back after a test. */
export const FORWARD_ONLY = '/* mikro-factory: forward only */';

export function query(
  em: EntityManager,
  sql: string,
  params: unknown[] = [],
  transaction?: Transaction,
): Promise<Data[]> {
  return em.getConnection('write').execute(sql, params, 'all', transaction) as Promise<Data[]>;
}

export function quote(em: EntityManager, identifier: string): string {
  return em.getPlatform().quoteIdentifier(identifier);
}

export function quotedTable(em: EntityManager, meta: EntityMetadata): string {
  const schema = em.getDriver().getSchemaName(meta, { schema: em.schema });
  return quote(em, schema && schema !== '*' ? `${schema}.${meta.tableName}` : meta.tableName);
}
