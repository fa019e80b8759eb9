/**
 * Runs that only use transactions may share a database, and one that resets it must be alone. MySQL has no shared locks,
 * so each run holds a numbered lock, and one that resets holds a further one. A lock named `turn` guards both.
 */
import { errors } from '../../errors.js';
import { cleanUp, type Cleanup } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';
import { askIdentity } from '../location/location.js';
import { sharersOf } from '../location/sharing.js';
import { sideConnectionOptions } from '../location/side-connection.js';
import { openDatabase } from '../schema/schema.js';
import { waitFor, withLock, type TryLock } from './locks.js';

/** The numbered locks. A ninth run works, but others do not notice it. */
const SLOTS = Array.from({ length: 8 }, (_, number) => `run${number}`);
/** Milliseconds to wait for a lock that the worker's previous spec file holds, or a process that has just ended. */
const TIMEOUTS = { sameWorker: 4000, other: 200 };

/** The open locks by server and database, since several ORMs of a run may be on the same one. */
const held = new Map<string, RunLock>();

const nothing: Cleanup = () => Promise.resolve();

/** For a database that no other run can reach, or that has no locks. It grants all that is asked. */
export const noLock = (): RunLock => new RunLock('', () => Promise.resolve(nothing), nothing);

/** The database must exist. Other runs notice this one from its first call of `inTurn`. */
export async function openRunLock(orm: MikroORM): Promise<RunLock> {
  const { server, name } = await askIdentity(orm.em);
  const key = `${server} ${name}`;
  let lock = held.get(key);
  if (!lock) {
    const { openLocks } = dialectOf(orm.em).workers;
    // The locks need a connection of our own, which some `driverOptions` do not allow.
    const mayLock = name && openLocks && sideConnectionOptions(orm, name);
    const locks = mayLock && (await openLocks(orm, orm.config.get('dbName') ?? ''));
    if (!locks) return noLock();
    lock = new RunLock(name, locks.tryLock, () => (held.delete(key), locks.close()));
    held.set(key, lock);
  }
  lock.users++;
  return lock;
}

/** Keeps other workers and runs with `databasePerWorker: false` off the configured database, until the result is called. */
export async function claimSoleUse(orm: MikroORM, worker = ''): Promise<Cleanup> {
  await openDatabase(orm);
  if (sharersOf(orm)[0] !== orm) return nothing;
  const lock = await openRunLock(orm);
  await lock.keepWorkersOut(worker).catch((error: unknown) => cleanUp([lock.release], [error]));
  return lock.release;
}

export function usedByOtherRun(name: string, conflict: string): Error {
  return errors.invalidInput(
    `Another run is using "${name}", and ${conflict}.`,
    'Wait for the other run, or give this one a copy of the database with `databaseSuffix` or `FACTORY_DB_SUFFIX`.',
  );
}

export class RunLock {
  users = 0;
  private joined = false;
  /** The release of each lock that this run holds. */
  private readonly taken = new Map<string, Cleanup>();

  constructor(
    private readonly name: string,
    private readonly tryLock: TryLock,
    private readonly close: Cleanup,
  ) {}

  /** Runs `work` while no other run begins, and tells it whether this run is the only one. */
  inTurn(work: (isAlone: () => Promise<boolean>) => Promise<void>): Promise<void> {
    return withLock(this.tryLock, `${this.name}.turn`, async () => {
      if (!this.joined) await this.join();
      await work(() => this.isAlone());
    });
  }

  /** Keeps other runs out until this one ends, or fails if there is one. */
  async keepOthersOut(): Promise<void> {
    if (!(await this.tryToKeepOthersOut())) throw usedByOtherRun(this.name, 'this one would reset it');
  }

  /** As `keepOthersOut`, but gives false if there is another run. */
  async tryToKeepOthersOut(): Promise<boolean> {
    if (this.taken.has('resets')) return true;
    await this.inTurn(async isAlone => {
      if (await isAlone()) await this.take('resets');
    });
    return this.taken.has('resets');
  }

  async keepWorkersOut(worker: string): Promise<void> {
    if ((await this.take(`worker${worker}`, TIMEOUTS.sameWorker)) && (await this.take('sole', TIMEOUTS.other))) return;
    throw errors.invalidInput(
      `Another worker or run is using "${this.name}", and \`databasePerWorker: false\` allows only one at a time.`,
      'Wait for the other run, or use one worker: `fileParallelism: false` in Vitest, `--runInBand` in Jest, ' +
        '`workers: 1` in Playwright, `--test-concurrency=1` in node:test, and no `--parallel` in mocha.',
    );
  }

  readonly release: Cleanup = async () => {
    if (--this.users <= 0) await cleanUp([this.close, ...this.taken.values()].reverse());
  };

  private async join(): Promise<void> {
    if (!(await this.isFree('resets'))) throw usedByOtherRun(this.name, 'resets it between its tests');
    this.joined = true;
    for (const slot of SLOTS) if (await this.take(slot)) return;
  }

  private async isAlone(): Promise<boolean> {
    if (this.taken.has('resets')) return true;
    for (const slot of SLOTS) if (!this.taken.has(slot) && !(await this.isFree(slot))) return false;
    return true;
  }

  private async take(lock: string, timeout = 0): Promise<boolean> {
    // A server would grant a lock to its holder a second time.
    if (this.taken.has(lock)) return false;
    const release = await waitFor(() => this.tryLock(`${this.name}.${lock}`), timeout);
    if (release) this.taken.set(lock, release);
    return release !== undefined;
  }

  private async isFree(lock: string): Promise<boolean> {
    const release = await waitFor(() => this.tryLock(`${this.name}.${lock}`), TIMEOUTS.other);
    await release?.();
    return release !== undefined;
  }
}
