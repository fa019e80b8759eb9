import { dialectOf } from '../database/dialects/index.js';
import { NO_ISOLATION, type Isolator } from '../database/isolator.js';
import { KeyRewinder } from '../database/keys/key-rewinder.js';
import { mayReset } from '../database/location/guard.js';
import { databaseName } from '../database/location/location.js';
import { closeCounterLevel, openCounterLevel } from '../definition/counter-levels.js';
import type { Database } from '../orm/mapping/database.js';
import { state } from '../state.js';
import { noticeOncePerRun } from '../support/notices.js';
import type { Isolation } from '../types/setup.js';
import { runLockOf } from './run-database.js';

const depth = (): number => state.savedAround.length;

/** Does the work of `repeatable`: each level starts from the counters and keys of the shared data around it. */
export class Repetition {
  private constructor(private readonly rewinders: readonly KeyRewinder[]) {}

  /** Gives nothing if there is nothing to repeat. `isolators` are those of the run's databases, in the same order. */
  static async open(isolators: readonly Isolator[], mode: Isolation | undefined): Promise<Repetition | undefined> {
    const { databases, options } = state;
    if (!options.repeatable) return undefined;
    if (mode === 'none' && databases.length > 0)
      return void noticeOncePerRun(
        "`repeatable` rewinds no keys or sequences under 'none' isolation, because the rows stay.",
      );
    const rewinders: KeyRewinder[] = [];
    for (const [position, database] of databases.entries()) {
      const rewinder = await rewinderOf(database, isolators[position] ?? NO_ISOLATION);
      await rewinder?.start(options.schema === 'migrations' || options.schema === 'existing');
      if (rewinder) rewinders.push(rewinder);
    }
    return new Repetition(rewinders);
  }

  /** Whether the shared rows must be made again before the next level begins. */
  async needsReload(): Promise<boolean> {
    for (const rewinder of this.rewinders) if (await rewinder.needsReload()) return true;
    return false;
  }

  async begin(): Promise<void> {
    for (const rewinder of this.rewinders) await rewinder.rewind(depth());
    openCounterLevel();
  }

  /** Call it when the innermost level has made its shared rows. */
  async hold(): Promise<void> {
    for (const rewinder of this.rewinders) await rewinder.hold(depth());
    await this.seedHooks();
  }

  async end(): Promise<void> {
    closeCounterLevel();
    for (const rewinder of this.rewinders) rewinder.leave(depth());
    await this.seedHooks();
  }

  /** Call it when all levels have ended. */
  async finish(): Promise<void> {
    for (const rewinder of this.rewinders) await rewinder.finish();
  }

  /** Makes the random data of a hook independent of the test before it, and unlike that of earlier hooks' rows. */
  seedHooks(): Promise<void> {
    return state.seedFor(`hooks ${depth()} ${state.saved.length}`);
  }
}

async function rewinderOf({ orm, utility: em }: Database, isolator: Isolator): Promise<KeyRewinder | undefined> {
  // Another ORM of the run isolates this database.
  if (isolator === NO_ISOLATION) return undefined;
  const { keys } = dialectOf(em);
  const skip = (reason: string): undefined =>
    void noticeOncePerRun(`\`repeatable\` does not rewind the keys of "${databaseName(em)}": ${reason}`);
  if (!keys) return skip('that needs PostgreSQL, SQLite, MySQL or MariaDB.');
  if (!(await mayReset(em, state.options.allowReset)))
    return skip('it is not a test database. Use one with "test" as a word of its name.');
  if (!(await (await runLockOf(orm)).tryToKeepOthersOut()))
    return skip('another run is using it. Wait for that run, or set `FACTORY_DB_SUFFIX`.');
  return new KeyRewinder(em, keys, isolator);
}
