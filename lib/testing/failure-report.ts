import { keepsFailure } from '../database/workers/kept.js';
import { state } from '../state.js';
import { withoutPasswords } from '../support/secrets.js';
import { messageOf } from '../support/values.js';
import { keepDatabases } from './keep.js';
import { describeChanges, readDatabases, type Reading } from './rows/changes.js';
import { readableDatabases } from './rows/read.js';
import type { Timeline } from './timeline.js';

const TOOK_TURNS =
  "This test's transactions took turns on one connection. To run them at the same time, set FACTORY_ISOLATION=delete.";

/**
 * Finds what a failed test wrote, by reading the rows before its isolation ends and again after that. A passing test
 * reads nothing, unless the rows that it began with will not come back.
 */
export class FailureReport {
  private before: Reading | Error | undefined;

  constructor(private readonly timeline: Timeline) {}

  /** Call it when the test's isolation has begun. */
  async begin(): Promise<void> {
    if (!this.showsRows) return;
    state.made = [];
    const { mode } = this.timeline;
    // Migrations may give their rows new keys and times whenever they run.
    const migrates = mode === 'migrate' || (mode === 'schema' && state.options.schema === 'migrations');
    if (migrates || keepsFailure()) this.before = await this.read();
  }

  /** Ends a failed test, and gives `show` the text for the runner's report, even if the reset fails. */
  async endTest(show: (text: string) => void, mayKeep: boolean): Promise<void> {
    const { timeline } = this;
    const keeps = mayKeep && keepsFailure() && state.databases.length > 0;
    const { levels } = timeline;
    const { tookTurns } = levels;
    const after = this.showsRows ? await this.read(() => levels.settle()) : undefined;
    const parts: string[] = [];
    try {
      await (keeps ? levels.settle() : timeline.endTest());
      if (after) this.before ??= levels.lost ? new Error('The rollback lost the shared data.') : await this.read();
    } finally {
      if (after && this.before) parts.push(describe(this.before, after));
      if (tookTurns) parts.push(TOOK_TURNS);
      try {
        if (keeps) parts.push(await keepDatabases().finally(() => levels.keep()));
      } finally {
        if (parts.length > 0) show(parts.join('\n\n'));
      }
    }
  }

  private get showsRows(): boolean {
    return state.options.showRows !== false && this.timeline.mode !== 'none' && readableDatabases().length > 0;
  }

  /** A failure is returned, since it must not replace the test's own. */
  private async read(prepare?: () => Promise<void>): Promise<Reading | Error> {
    try {
      await prepare?.();
      return await readDatabases((this.timeline.mode ?? 'transaction') !== 'transaction');
    } catch (error) {
      return new Error(
        messageOf(error)
          .replace(/^The database was not reset: /, '')
          .split('\n')[0],
      );
    }
  }
}

function describe(before: Reading | Error, after: Reading | Error): string {
  const unread = (error: unknown): string =>
    `The rows of this test could not be read: ${withoutPasswords(messageOf(error)).replace(/^.{200,} - /, '')}`;
  if (!Array.isArray(after)) return unread(after);
  if (!Array.isArray(before)) return unread(before);
  try {
    return describeChanges(before, after);
  } catch (error) {
    return unread(error);
  }
}
