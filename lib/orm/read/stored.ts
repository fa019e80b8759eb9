/** Queries that bypass filters, caches and replicas, and that use the schema in which an entity has its row. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { recover } from '../../errors.js';
import { patch } from '../../support/patch.js';
import { core, nameOf, type EntityManager, type EntityMetadata } from '../base/core.js';
import { isSaved, stateOf } from '../base/entity-state.js';

interface Finder {
  find: (name: unknown, where: unknown, options?: object) => Promise<unknown>;
}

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

export function countStored(em: EntityManager, meta: EntityMetadata, where: unknown): Promise<number> {
  return em.count(nameOf(meta), where as never, asStored()).catch(rethrow);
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
