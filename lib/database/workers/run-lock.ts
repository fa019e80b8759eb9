/**
 * Runs that only use transactions may share a database, and one that resets it must be alone. MySQL has no shared locks,
 * so each run holds a numbered lock, and one that resets holds a further one. A lock named `turn` guards both.
 */
import { errors } from '../../errors.js';
import { cleanUp, type Cleanup } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { openLocks } from './hosts.js';
import { askIdentity } from '../location/identity.js';
import { waitFor, withLock, type TryLock } from './locks.js';

/** A run beyond this number works, but others do not notice it. */
const MOST_RUNS = 8;
/** How many milliseconds the locks of a process that has just ended may linger. */
const LINGER_TIME = 200;

export interface RunLock {
  /** Runs `work` while no other run begins, and tells it whether this run is the only one. */
  inTurn(work: (isAlone: () => Promise<boolean>) => Promise<void>): Promise<void>;
  /** Keeps other runs out until this one ends, or fails if there is one. */
  keepOthersOut(): Promise<void>;
  /** As `keepOthersOut`, but gives false if there is another run. */
  tryToKeepOthersOut(): Promise<boolean>;
  readonly release: Cleanup;
}

export const NO_LOCK: RunLock = {
  inTurn: work => work(() => Promise.resolve(true)),
  keepOthersOut: () => Promise.resolve(),
  tryToKeepOthersOut: () => Promise.resolve(true),
  release: () => Promise.resolve(),
};

/** The open locks by server and database, since several ORMs of a run may be on the same one. */
const held = new Map<string, DatabaseLock>();

/** The database must exist. Other runs notice this one from its first call of `inTurn`. */
export async function openRunLock(orm: MikroORM): Promise<RunLock> {
  const { em } = orm;
  const { server, name } = await askIdentity(sql => query(em, sql), em);
  const key = `${server} ${name}`;
  let lock = held.get(key);
  if (!lock) {
    const locks = name ? await openLocks(orm) : undefined;
    if (!locks) return NO_LOCK;
    lock = new DatabaseLock(name, locks.tryLock, () => (held.delete(key), locks.close()));
    held.set(key, lock);
  }
  lock.users++;
  return lock;
}

export function usedByOtherRun(name: string, conflict: string): Error {
  return errors.invalidInput(
    `Another run is using "${name}", and ${conflict}.`,
    'Wait for the other run, or give this one a copy of the database with `databaseSuffix` or `FACTORY_DB_SUFFIX`.',
  );
}

class DatabaseLock implements RunLock {
  users = 0;
  private joined = false;
  private slot: { lock: string; release: Cleanup } | undefined;
  private resetting: Cleanup | undefined;

  constructor(
    private readonly name: string,
    private readonly tryLock: TryLock,
    private readonly close: Cleanup,
  ) {}

  inTurn(work: (isAlone: () => Promise<boolean>) => Promise<void>): Promise<void> {
    return withLock(this.tryLock, `${this.name}.turn`, async () => {
      if (!this.joined) await this.join();
      await work(() => this.isAlone());
    });
  }

  async keepOthersOut(): Promise<void> {
    if (!(await this.tryToKeepOthersOut())) throw usedByOtherRun(this.name, 'this one would reset it');
  }

  async tryToKeepOthersOut(): Promise<boolean> {
    if (this.resetting) return true;
    await this.inTurn(async isAlone => {
      if (await isAlone()) this.resetting = await this.tryLock(`${this.name}.resets`);
    });
    return this.resetting !== undefined;
  }

  readonly release: Cleanup = async () => {
    if (--this.users > 0) return;
    await cleanUp([this.resetting, this.slot?.release, this.close].filter(step => step !== undefined));
  };

  private get slots(): string[] {
    return Array.from({ length: MOST_RUNS }, (_, number) => `${this.name}.run${number}`);
  }

  private async join(): Promise<void> {
    if (!(await this.isFree(`${this.name}.resets`))) throw usedByOtherRun(this.name, 'resets it between its tests');
    this.joined = true;
    for (const lock of this.slots) {
      const release = await this.tryLock(lock);
      if (release) return void (this.slot = { lock, release });
    }
  }

  private async isAlone(): Promise<boolean> {
    if (this.resetting) return true;
    for (const lock of this.slots) if (lock !== this.slot?.lock && !(await this.isFree(lock))) return false;
    return true;
  }

  private async isFree(lock: string): Promise<boolean> {
    const release = await waitFor(() => this.tryLock(lock), LINGER_TIME);
    await release?.();
    return release !== undefined;
  }
}
