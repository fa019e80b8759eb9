/** Queries that bypass filters, caches and replicas, and that use the schema in which an entity has its row. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { recover } from '../../errors.js';
import { patch } from '../../support/patch.js';
import { core, nameOf, type EntityManager, type EntityMetadata } from '../base/core.js';
import { isSaved, stateOf, keyCondition } from '../base/entity-state.js';
import type { FindOptions } from '@mikro-orm/core';
import type { Data } from '../../support/values.js';
import { chunksOf } from '../../support/chunks.js';

interface Finder {
  find: (name: unknown, where: unknown, options?: object) => Promise<unknown>;
}

const KEYS_PER_QUERY = 250;
const FRESH = { cache: false, connectionType: 'write' };
const reading = new AsyncLocalStorage<true>();

/** Find options that turn off default filters, the result cache, replicas and automatic flushes. */
function asStored(options?: object): never {
  return { ...options, ...FRESH, filters: false, flushMode: core.FlushMode.COMMIT } as never;
}

function rethrow(error: unknown): never {
  throw recover(error);
}

/**
 * The schema that an entity was saved or loaded under, unless its mapping fixes one, which its relations need not
 * share.
 */
export function schemaOf(entity: object): string | undefined {
  const { __meta: meta, __schema: own, __em: owner } = stateOf(entity);
  const isFixed = (meta.root.schema ?? '*') !== '*';
  return isFixed || own === '*' ? owner?.schema : (own ?? owner?.schema);
}

/** Sets the fork's schema to that of these saved entities. If they have several, each row keeps its own. */
export function useSchemaOf(fork: EntityManager, entities: readonly object[]): void {
  if (entities.length === 0 || !entities.every(isSaved)) return;
  const [schema, ...others] = new Set(entities.map(schemaOf));
  fork.schema = others.length === 0 ? schema : undefined;
}

/** A fork in the caller's transaction, and in the schema of `entity`. */
export function apart(em: EntityManager, entity?: object): EntityManager {
  const fork = em.fork({ keepTransactionContext: true, disableContextResolution: true });
  if (entity && (isSaved(entity) || stateOf(entity).__schema)) fork.schema = schemaOf(entity);
  return fork;
}

export async function findStored(
  em: EntityManager,
  meta: EntityMetadata,
  where: unknown,
  options: object,
): Promise<object[]> {
  // Version 6 joins an entity that has no schema in its mapping from the default schema.
  const ownOptions = asStored(em.schema ? { ...options, strategy: 'select-in' } : options);
  // MikroORM loads relations with further calls of `find`, to which it does not hand `cache` down.
  const restore = patch(
    em as unknown as Finder,
    'find',
    find => (name, condition, given) =>
      find.call(em, name, condition, reading.getStore() ? { ...given, ...FRESH } : given),
  );
  try {
    return await reading.run(true, () => em.find(nameOf(meta), where as never, ownOptions)).catch(rethrow);
  } finally {
    restore();
  }
}

/** Reads the rows that have these keys, each of which is a condition on the primary key. */
export async function findByKeys(
  em: EntityManager,
  meta: EntityMetadata,
  keys: Data[],
  options: Data,
): Promise<object[]> {
  const [name = ''] = meta.primaryKeys;
  const isOneColumn = !meta.compositePK && !meta.getPrimaryProp().targetMeta;
  const found: object[] = [];
  for (const chunk of chunksOf(keys, KEYS_PER_QUERY)) {
    const where = isOneColumn ? { [name]: { $in: chunk.map(key => Object.values(key)[0]) } } : { $or: chunk };
    found.push(...(await findStored(em, meta, where, options)));
  }
  return found;
}

export type Criteria = unknown;
export type ReadOptions = Pick<FindOptions<object>, 'limit' | 'offset'> & { orderBy?: Data };

/** With `of`, counts in the schema of that entity. */
export function countRows(em: EntityManager, meta: EntityMetadata, where: Criteria = {}, of?: object): Promise<number> {
  const fork = apart(em, of);
  return fork.count(nameOf(meta), where as never, asStored()).catch(rethrow);
}

export async function hasRow(em: EntityManager, entity: object): Promise<boolean> {
  const state = stateOf(entity);
  return state.hasPrimaryKey() && (await countRows(em, state.__meta, keyCondition(entity), entity)) > 0;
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
