import { basename } from 'node:path';
import { errors, FactoryError } from '../../errors.js';
import { wordsOf } from '../../support/names.js';
import { oncePerRun } from '../../support/shared-run.js';
import { withoutPasswords } from '../../support/secrets.js';
import { messageOf } from '../../support/values.js';
import { connectionsOf } from '../../orm/base/connections.js';
import type { EntityManager } from '../../orm/base/core.js';
import { adviceFor } from './advice.js';
import { connectLazily, databaseName, locate, missingFile, namedSchemas, type Location } from './location.js';
import { dialectOf } from '../dialects/index.js';

const USE_TEST_DATABASE = 'Use a database with "test" as a word of its name, or set `allowReset: true`.';

const SEE_CAUSE = "Check the entities and the MikroORM config. The original error is this one's `cause`.";

export function isForTests({ name, inMemory }: Location): boolean {
  return inMemory === true || (name !== undefined && wordsOf(basename(name)).includes('test'));
}

/** As `locate`, but it does not connect to a missing SQLite file that is not for tests, which would create it. */
async function locateWithoutCreating(em: EntityManager): Promise<Location[]> {
  const file = { name: missingFile(em), missing: true };
  return file.name !== undefined && !isForTests(file) ? [file] : locate(em);
}

export async function isInMemory(em: EntityManager): Promise<boolean> {
  return dialectOf(em).inProcess && (await locateWithoutCreating(em))[0]?.inMemory === true;
}

/** Rejects if a connection does not answer. */
export async function mayReset(em: EntityManager, allowReset: boolean | undefined): Promise<boolean> {
  return allowReset === true || (await locateWithoutCreating(em)).every(isForTests);
}

/** The drivers that `mayResetInRun` has let through without asking their database. */
const unasked = new WeakSet<object>();

/**
 * As `mayReset`, but under the Vitest plugin a server is asked once in a run, so a worker that reuses its copy need not
 * connect to the configured database. `confirmGuard` must come before any change to that database.
 */
export async function mayResetInRun(em: EntityManager, allowReset: boolean | undefined): Promise<boolean> {
  const { inProcess, location } = dialectOf(em);
  if (allowReset === true || inProcess || !location.server) return mayReset(em, allowReset);
  const targets = connectionsOf(em).map(connection => connection.getConnectionOptions());
  let answer: boolean | undefined;
  const ask = async (): Promise<string> => String((answer = await mayReset(em, false)));
  const recorded = await oncePerRun(['guard', targets, em.config.get('driverOptions'), namedSchemas(em)], ask);
  if (answer !== undefined || recorded !== 'true') return answer ?? mayReset(em, false);
  unasked.add(em.getDriver());
  for (const connection of connectionsOf(em)) await connectLazily(em, connection);
  return true;
}

/** Asks the database now, if the answer of `mayResetInRun` came from an earlier spec file. */
export async function confirmGuard(em: EntityManager): Promise<void> {
  if (unasked.has(em.getDriver())) await ensureMayReset(em, false, 'this spec file', 'prepare it for tests');
}

/** Throws unless `mayReset`. The message says "`culprit` would `action`", as in "`reset()` would empty its tables". */
export async function ensureMayReset(
  em: EntityManager,
  allowReset: boolean | undefined,
  culprit: string,
  action: string,
): Promise<void> {
  if (allowReset === true) return;
  const unknown = `There is no telling which database the ORM is connected to, and ${culprit} would ${action}`;
  const locations = await locateWithoutCreating(em).catch((error: unknown) => {
    const fix = adviceFor(error) ?? SEE_CAUSE;
    throw errors.unsafeReset(`${unknown}: ${withoutPasswords(messageOf(error))}`, fix, error);
  });
  const guarded = locations.find(location => !isForTests(location));
  if (!guarded) return;
  if (guarded.name === undefined)
    throw errors.unsafeReset(`${unknown}.`, 'If it is a database for tests, set `allowReset: true`.');
  throw errors.unsafeReset(
    `"${guarded.name}" does not look like a test database, and ${culprit} would ${action}.`,
    USE_TEST_DATABASE,
  );
}

/** Connects to a database that is not for tests. Such a database is used as it is, and never created. */
export async function openProtected(em: EntityManager): Promise<void> {
  const missing = (await locateWithoutCreating(em)).find(location => location.missing);
  if (missing)
    throw errors.unsafeReset(
      `The database "${missing.name}" does not exist, and only a test database is created.`,
      `Create it and its tables. ${USE_TEST_DATABASE.replace('Use', 'Or use')}`,
    );
}

/** Adds the name of the database, and advice, to an error of the driver that `work` throws. */
export async function whilePreparing<T>(em: EntityManager, work: () => Promise<T>): Promise<T> {
  const name = databaseName(em);
  try {
    return await work();
  } catch (error) {
    if (error instanceof FactoryError) throw error;
    throw errors.invalidInput(
      `The database "${name}" could not be prepared: ${withoutPasswords(messageOf(error))}`,
      adviceFor(error) ?? SEE_CAUSE,
      error,
    );
  }
}
