import { basename } from 'node:path';
import { errors } from '../../errors.js';
import { wordsOf } from '../../support/names.js';
import type { EntityManager } from '../core.js';
import { dialectOf } from '../dialect.js';

/** The database's name alone, never its URL, which may hold a password. */
export function databaseName(em: EntityManager): string {
  const { driverOptions } = em.config.getAll() as {
    driverOptions?: { database?: unknown; connectionString?: unknown; connection?: { database?: unknown } };
  };
  // Options for the driver win over MikroORM's own, so they say where the connection really goes.
  const url =
    driverOptions?.connectionString ??
    (typeof driverOptions?.connection === 'string' ? driverOptions.connection : undefined);
  const name =
    typeof url === 'string'
      ? url
      : (driverOptions?.database ?? driverOptions?.connection?.database ?? em.config.get('dbName'));
  if (typeof name !== 'string') return '';
  return /^\w+:\/\//.test(name) ? (/^\w+:\/\/(?:.*@)?[^/]*\/([^?]*)/.exec(name)?.[1] ?? '') : name;
}

export function isInMemory(em: EntityManager): boolean {
  return dialectOf(em) === 'sqlite' && /^(file:)?:memory:|[?&]mode=memory/.test(databaseName(em));
}

export function mayReset(em: EntityManager, allowReset: boolean | undefined): Promise<boolean> {
  return Promise.resolve(allowReset === true || isInMemory(em) || wordsOf(basename(databaseName(em))).includes('test'));
}

/** `action` completes "... would", as in "empty its tables". */
export async function ensureMayReset(
  em: EntityManager,
  allowReset: boolean | undefined,
  culprit: string,
  action: string,
): Promise<void> {
  if (await mayReset(em, allowReset)) return;
  throw errors.unsafeReset(
    `"${databaseName(em)}" does not look like a test database, and ${culprit} would ${action}.`,
    'Use a database with "test" as a word of its name, or set `allowReset: true`.',
  );
}
