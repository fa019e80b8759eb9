import { inspect, isDeepStrictEqual } from 'node:util';
import { insertStatements } from '../../catalog/rows.js';
import type { Script } from '../../../sql/script.js';
import type { Statement } from '../wire/wire.js';
import { MOST_ROWS, NO_CHANGES, type Changes } from './changes.js';
import type { PinnedConnection } from '../pinned-connection.js';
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

/**
 * Runs a statement again, and describes any difference from its recording. Unless its rows are `kept`, tables that it
 * does not name are compared only by row count, since triggers may generate other keys.
 */
export async function differenceIn(recording: Recording, connection: PinnedConnection, kept: boolean) {
  const { script, changes, answer } = recording;
  const large = changes.unread.find(table => script.names(table));
  if (large) return `writes to "${large.name}", which has too many rows to compare (over ${MOST_ROWS})`;

  const savepoint = connection.savepoint();
  const run = (): Promise<unknown> => runAgain(recording, connection);
  let again: [unknown, Changes];
  try {
    again = script.onlyReads ? [await run(), NO_CHANGES] : await connection.reader.during(run);
  } catch (error) {
    await connection.rollBackTo(savepoint);
    return answer === undefined ? undefined : `fails (${(error as Error).message})`;
  }
  if (!isDeepStrictEqual(again[0], answer)) return 'gives another result';
  const summary = ({ found }: Changes): unknown =>
    found.map(({ table, added, removed }) =>
      kept || script.names(table) ? [table.quoted, added, removed] : [table.quoted, added.length, removed.length],
    );
  return isDeepStrictEqual(summary(again[1]), summary(changes)) ? undefined : 'writes other rows';
}

async function runAgain(recording: Recording, connection: PinnedConnection): Promise<unknown> {
  const { statement, script, changes, answer } = recording;
  connection.settings?.apply(recording.settings);
  if (!script.onlyReads) connection.settings?.forget();

  // A plain insert is repeated with the keys and defaults that the database gave it.
  const [target, ...others] = changes.found.filter(({ table }) => script.names(table));
  if (target && others.length === 0 && target.removed.length === 0 && target.added.length === script.literalRows) {
    for (const sql of insertStatements(connection.dialect, target.table, target.added)) await connection.query(sql);
    return answer;
  }
  return answerOf(statement, script, await connection.send(statement, script));
}
