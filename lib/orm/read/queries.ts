import type { FindOptions } from '@mikro-orm/core';
import type { Data } from '../../support/values.js';
import type { EntityManager, EntityMetadata } from '../base/core.js';
import { stateOf, keyCondition } from '../base/entity-state.js';
import { apart, countStored, findStored } from './stored.js';

export type Criteria = unknown;
export type ReadOptions = Pick<FindOptions<object>, 'limit' | 'offset'> & { orderBy?: Data };

export function countRows(em: EntityManager, meta: EntityMetadata, where: Criteria = {}): Promise<number> {
  return countStored(apart(em), meta, where);
}

export async function hasRow(em: EntityManager, entity: object): Promise<boolean> {
  const state = stateOf(entity);
  return state.hasPrimaryKey() && (await countStored(apart(em, entity), state.__meta, keyCondition(entity))) > 0;
}

/** Reads rows as entities of a throwaway fork, so that the caller's entities stay as they are. */
export function peekRows(
  em: EntityManager,
  meta: EntityMetadata,
  where: Criteria = {},
  options: ReadOptions = {},
): Promise<object[]> {
  const orderBy = {
    ...options.orderBy,
    ...Object.fromEntries(meta.primaryKeys.filter(key => !options.orderBy?.[key]).map(key => [key, 'asc'])),
  };
  return findStored(apart(em), meta, where, { ...options, orderBy });
}
