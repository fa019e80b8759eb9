import { inspect, isDeepStrictEqual } from 'node:util';
import { insertStatements } from '../../catalog/rows.js';
import type { Script } from '../../../sql/script.js';
import type { Statement } from '../wire/wire.js';
import { MOST_ROWS, NO_CHANGES, type ChangeReader, type Changes } from './changes.js';
import type { PinnedConnection } from '../pinned-connection.js';
import type { SettingsTracker } from '../dialect.js';
import type { SessionSettings } from '../virtual-session.js';

/** A statement that ran while another transaction was open, with its result and the rows that it changed. */
export interface Recording {
  readonly statement: Statement<unknown>;
  readonly script: Script;
  readonly settings: SessionSettings;
  /** The result of `answerOf`, or `undefined` if the statement failed. */
  readonly answer: unknown;
  readonly changes: Changes;
}

const WHOLE = { depth: null, maxArrayLength: null, maxStringLength: null };

/** Copies a result into a comparable form, before the application can modify it. */
export function answerOf<T>(statement: Statement<T>, script: Script, result: T): unknown {
  const { rows, insertId, affectedRows } = statement.outcome(result);
  const shown = rows.map(row => inspect(row, WHOLE));
  return {
    rows: script.identifiers.has('order') ? shown : shown.sort(),
    // After other statements, SQLite still reports the id and the row count of the last write.
    insertId: script.has('insert', 'replace') ? insertId : undefined,
    affectedRows: script.changesRows ? affectedRows : undefined,
  };
}

/** Runs recorded statements again and compares the outcome with the recording. */
export class Replayer {
  constructor(
    private readonly connection: PinnedConnection,
    private readonly settings: SettingsTracker | undefined,
    private readonly reader: ChangeReader,
  ) {}

  /**
   * Describes how the replay differs, if it does. Unless its rows are `kept`, tables that the statement does not name
   * are compared only by row count, since triggers may generate other keys.
   */
  async differenceIn(recording: Recording, kept: boolean): Promise<string | undefined> {
    const { script, changes, answer } = recording;
    const names = script.identifiers;
    const isNamed = ({ name }: { name: string }): boolean => names.has(name.toLowerCase());
    const large = changes.unread.find(isNamed);
    if (large) return `writes to "${large.name}", which has too many rows to compare (over ${MOST_ROWS})`;

    const savepoint = this.connection.savepoint();
    const run = (): Promise<unknown> => this.runAgain(recording, isNamed);
    let again: [unknown, Changes];
    try {
      again = script.onlyReads ? [await run(), NO_CHANGES] : await this.reader.during(run);
    } catch (error) {
      await this.connection.rollBackTo(savepoint);
      return answer === undefined ? undefined : `fails (${(error as Error).message})`;
    }
    if (!isDeepStrictEqual(again[0], answer)) return 'gives another result';
    const summary = ({ found }: Changes): unknown =>
      found.map(({ table, added, removed }) =>
        kept || isNamed(table) ? [table.quoted, added, removed] : [table.quoted, added.length, removed.length],
      );
    return isDeepStrictEqual(summary(again[1]), summary(changes)) ? undefined : 'writes other rows';
  }

  private async runAgain(recording: Recording, isNamed: (table: { name: string }) => boolean): Promise<unknown> {
    const { statement, script, changes, answer } = recording;
    const { connection, settings } = this;
    settings?.apply(recording.settings);
    if (!script.onlyReads) settings?.forget();

    // A plain insert is repeated with the keys and defaults that the database gave it.
    const [target, ...others] = changes.found.filter(({ table }) => isNamed(table));
    if (target && others.length === 0 && target.removed.length === 0 && target.added.length === script.literalRows) {
      for (const sql of insertStatements(connection.dialect, target.table, target.added)) await connection.query(sql);
      return answer;
    }
    const result = await connection.send(statement, script.sql);
    if (script.mayChangeSchema) connection.schemaMayHaveChanged();
    return answerOf(statement, script, result);
  }
}
