import { dialectOf } from '../database/dialects/index.js';
import { NO_ISOLATION, type Isolator } from '../database/isolator.js';
import { KeyRewinder } from '../database/keys/key-rewinder.js';
import { mayReset } from '../database/location/guard.js';
import { databaseName } from '../database/location/location.js';
import { closeCounterLevel, openCounterLevel } from '../definition/counter-levels.js';
import type { Database } from '../orm/mapping/database.js';
import type { State } from '../state.js';
import { noticeOncePerRun } from '../support/notices.js';
import type { Isolation } from '../types/setup.js';
import { runLockOf } from './run-database.js';

/** Does the work of `repeatable`: each level starts from the counters and keys of the shared data around it. */
export class Repetition {
  private rewinders: KeyRewinder[] = [];
  /** The rows of a test stay, so their values must not be used again. */
  private keepsRows = false;

  constructor(private readonly state: State) {}

  /** `isolators` are those of the run's databases, in the same order. */
  async open(isolators: readonly Isolator[], mode: Isolation | undefined): Promise<void> {
    const { databases, options } = this.state;
    this.keepsRows = mode === 'none' && databases.length > 0;
    if (this.keepsRows)
      return noticeOncePerRun(
        "`repeatable` rewinds no keys or sequences under 'none' isolation, because the rows stay.",
      );
    const seeded = options.schema === 'migrations' || options.schema === 'existing';
    for (const [position, database] of databases.entries()) {
      const rewinder = await this.rewinderOf(database, isolators[position] ?? NO_ISOLATION);
      await rewinder?.start(seeded);
      if (rewinder) this.rewinders.push(rewinder);
    }
  }

  close(): void {
    this.rewinders = [];
  }

  /** Whether the shared rows must be made again before the next level begins. */
  async needsReload(): Promise<boolean> {
    for (const rewinder of this.rewinders) if (await rewinder.needsReload()) return true;
    return false;
  }

  /** Replaces a function's source text, which differs by compiler and under coverage. */
  titleOfSharedData(): string | undefined {
    return this.keepsRows ? undefined : `shared data ${this.depth}`;
  }

  async begin(): Promise<void> {
    for (const rewinder of this.rewinders) await rewinder.rewind(this.depth);
    if (!this.keepsRows) openCounterLevel();
  }

  /** Call it when the innermost level has made its shared rows. */
  async hold(): Promise<void> {
    for (const rewinder of this.rewinders) await rewinder.hold(this.depth);
    await this.seedHooks();
  }

  async end(): Promise<void> {
    if (!this.keepsRows) closeCounterLevel();
    for (const rewinder of this.rewinders) rewinder.leave(this.depth);
    await this.seedHooks();
  }

  /** Call it when all levels have ended. */
  async finish(): Promise<void> {
    for (const rewinder of this.rewinders) await rewinder.finish();
  }

  /** Makes the random data of a hook independent of the test before it, and unlike that of earlier hooks' rows. */
  async seedHooks(): Promise<void> {
    if (!this.keepsRows) await this.state.seedFor(`hooks ${this.depth} ${this.state.saved.length}`);
  }

  private get depth(): number {
    return this.state.savedAround.length;
  }

  private async rewinderOf({ orm, utility: em }: Database, isolator: Isolator): Promise<KeyRewinder | undefined> {
    // Another ORM of the run isolates this database.
    if (isolator === NO_ISOLATION) return undefined;
    const { keys } = dialectOf(em);
    const skip = (reason: string): undefined =>
      void noticeOncePerRun(`\`repeatable\` does not rewind the keys of "${databaseName(em)}": ${reason}`);
    if (!keys) return skip('that needs PostgreSQL, SQLite, MySQL or MariaDB.');
    if (!(await mayReset(em, this.state.options.allowReset)))
      return skip('it is not a test database. Use one with "test" as a word of its name.');
    if (!(await (await runLockOf(this.state, orm)).tryToKeepOthersOut()))
      return skip('another run is using it. Wait for that run, or set `FACTORY_DB_SUFFIX`.');
    return new KeyRewinder(em, keys, isolator);
  }
}
