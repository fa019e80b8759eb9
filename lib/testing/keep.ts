/** `FACTORY_KEEP`: the rows of a worker's first failing test stay in its database. */
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { dialectOf } from '../database/dialects/index.js';
import { addressOf } from '../database/location/address.js';
import { isInMemory } from '../database/location/guard.js';
import { databaseName } from '../database/location/location.js';
import { folderOfRun, keepsFailure, markKept } from '../database/workers/kept.js';
import { errors, FactoryError } from '../errors.js';
import { query } from '../orm/base/connections.js';
import type { EntityManager } from '../orm/base/core.js';
import { state } from '../state.js';
import { runnerProcess } from '../support/runner-process.js';
import { withoutPasswords } from '../support/secrets.js';
import type { Isolation } from '../types/setup.js';
import { section } from './rows/format.js';

export const SKIP_REASON = 'FACTORY_KEEP has kept the rows of a failed test';

export function checkKeepVariable(): void {
  const value = process.env.FACTORY_KEEP ?? '';
  if (!keepsFailure() && !/^(0|false|)$/.test(value))
    throw errors.invalidInput(`\`FACTORY_KEEP\` is "${value}".`, 'Set it to 1, or leave it out.');
  if (keepsFailure() && runnerProcess().watches)
    throw errors.invalidInput(
      '`FACTORY_KEEP` does not work in watch mode, where a rerun cannot be told from the run that kept its rows.',
      'Run the tests once, as with `vitest run`.',
    );
}

/** Only committed rows can be kept. */
export function committingIfKept<Mode extends Isolation | undefined>(mode: Mode): Mode | 'delete' {
  return keepsFailure() && (mode ?? 'transaction') === 'transaction' ? 'delete' : mode;
}

/** Tells the run's later spec files to leave the databases alone, and says how to open them. */
export async function keepDatabases(): Promise<string> {
  markKept('worker', state.worker);
  for (const { orm } of state.databases) markKept('database', orm.config.get('dbName') ?? '');
  const commands = new Set<string>();
  for (const { utility } of state.databases) commands.add(await howToOpen(utility));
  return section('FACTORY_KEEP: the rows stay until the next run, and this worker skips its other tests.', [
    ...commands,
  ]);
}

const quoted = (word: string): string => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

async function howToOpen(em: EntityManager): Promise<string> {
  const { clientCommand, files } = dialectOf(em).location;
  const commandFor = (name: string, url: string): string => {
    const shown = withoutPasswords(url)
      .replace(/(password|pwd|authToken)=\*\*\*&?/gi, '')
      .replace(/[?&]$/, '');
    const words = clientCommand?.({ name, url: shown }, shown !== url);
    return words ? words.map(quoted).join(' ') : shown;
  };
  if (await isInMemory(em)) {
    if (!files) return 'This database is in memory, and ends with the run. Put it on disk to open it.';
    const file = join(folderOfRun(), `${randomBytes(4).toString('hex')}.db`);
    await files.saveAs((sql, parameters) => query(em, sql, parameters), file);
    return `${commandFor(file, pathToFileURL(file).href)}  # a copy of the database in memory`;
  }
  try {
    const { name, url } = addressOf(em);
    return commandFor(name, url);
  } catch (error) {
    // The config may connect in a way that has no URL.
    if (error instanceof FactoryError) return `Open the database "${databaseName(em)}".`;
    throw error;
  }
}
