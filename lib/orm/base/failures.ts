/** Classifies a failed write by the driver's error codes, to choose advice that fits. */
import { errors, FactoryError, locate, recover, type Site } from '../../errors.js';
import { changeFrames, framesOf } from '../../support/frames.js';
import { isObject, messageOf, type Data } from '../../support/values.js';

/**
 * The first match wins. A pattern is tried on each mark of the error: the class of MikroORM's exception, PostgreSQL's
 * SQLSTATE, and the names that SQLite, MySQL and Node.js have for it. MySQL's SQLSTATE stands after `mysql:`.
 */
const CAUSES = {
  connection:
    /^(ConnectionException|KnexTimeoutError|08\w{3}|mysql:08\w{3}|57P0\d|53300|ECONN\w+|EPIPE|ETIMEDOUT|PROTOCOL_CONNECTION_LOST|ER_CONNECTION_KILLED)$/,
  readOnly: /^(ReadOnlyException|(mysql:)?25006|SQLITE_READONLY\w*|ER_OPTION_PREVENTS_STATEMENT)$/,
  permission: /^(42501|SQLITE_(AUTH|PERM)|ER_\w*ACCESS_DENIED_ERROR)$/,
  lock: /^(DeadlockException|LockWaitTimeoutException|(mysql:)?40001|40P01|55P03|SQLITE_(BUSY|LOCKED)\w*|ER_LOCK_\w+)$/,
  aborted: /^25P02$/,
  table: /^(TableNotFoundException|3F000)$/,
  column: /^(InvalidFieldNameException|42703|mysql:42S22)$/,
  reference:
    /^(ForeignKeyConstraintViolationException|23503|23001|SQLITE_CONSTRAINT_FOREIGNKEY|ER_ROW_IS_REFERENCED\w*)$/,
  trigger: /^(P0001|mysql:45000|SQLITE_CONSTRAINT_TRIGGER)$/,
  unique: /^(UniqueConstraintViolationException|23505|SQLITE_CONSTRAINT_(UNIQUE|PRIMARYKEY))$/,
  value:
    /^(\w*ConstraintViolationException|(mysql:)?2[23]\w{3}|42804|428C9|SQLITE_(CONSTRAINT\w*|MISMATCH|TOOBIG)|ER_TRUNCATED_WRONG_VALUE\w*|WARN_DATA_TRUNCATED|ER_NO_DEFAULT_FOR_FIELD|ER_CHECK_CONSTRAINT_VIOLATED)$/,
};

type Cause = keyof typeof CAUSES;

/** For errors that have no code, or one that says too little. MikroORM's ValidationError also covers misuse. */
const MESSAGES: Partial<Record<Cause, RegExp>> = {
  connection:
    /(Connection terminated( unexpectedly)?|is not queryable|connection is not open|has already been destroyed|connection is in closed state|Unable to acquire a connection)$/,
  column: /(has no column named|no such column:) \S+$/,
  reference: /FOREIGN KEY constraint failed$/,
  value:
    /^(Trying to set \S+ of type|Value for \S+ is required|Invalid (enum array items|collection values)|Could not convert \w+ value|Entity of type \S+ expected for)/,
};

/** Advice that holds whatever was being written. */
const GENERAL: Partial<Record<Cause, string>> = {
  connection: 'The connection to the database is lost or closed. Check that its server runs, and that the ORM is open.',
  readOnly: 'The database or the transaction is read-only. Write through a connection that is not.',
  permission: 'The database does not allow this role to do that. Check its grants and row level security policies.',
  lock: 'Another transaction is in the way. End it first, or work inside it with `Factory.using(em)`.',
  aborted: 'An earlier statement of this transaction failed. Roll the transaction back first.',
  table:
    'Create the schema first. The test runners do that only for a database that is in memory, has "test" as a word of its name, or has `allowReset: true`.',
  column: 'The table lacks a column that the entity maps. Run your migrations, or update the schema.',
  trigger: 'A trigger of the database refused it.',
};

export const MISSING_ROW = 'The row must be created first. If it comes from an earlier test, the reset has removed it.';

/** MikroORM writes values into the statement, so a NUL or NaN is reported as broken protocol, syntax or column. */
const UNWRITABLE =
  /^(SQLITE_ERROR: )?(invalid message format|unrecognized token: "'|Invalid time value$|(no such column:|Unknown column|column) ["']?(NaN|Infinity)\b)/i;

/** An error's message, without the statement that Knex puts in front of it. */
export function reasonOf(error: unknown): string {
  const message = messageOf(error);
  if (!/^(insert into|update(?! or )|delete from|select) /.test(message)) return message;
  // Quoted text is passed over, since a value may have a dash too.
  for (const { 0: part, index } of message.matchAll(/'[^']*'| - /g))
    if (part === ' - ') return message.slice(index + part.length);
  return message;
}

export function causeOf(error: unknown): Cause | undefined {
  if (!isObject(error)) return undefined;
  if (UNWRITABLE.test(reasonOf(error))) return 'value';
  const { name, code, sqlState } = error as Data;
  const marks = [name, code, `mysql:${String(sqlState)}`].filter(mark => typeof mark === 'string');
  return (Object.keys(CAUSES) as Cause[]).find(
    cause => marks.some(mark => CAUSES[cause].test(mark)) || MESSAGES[cause]?.test(messageOf(error)),
  );
}

function advise(error: unknown, particular: Partial<Record<Cause, string>>, otherwise: string): string {
  const cause = causeOf(error);
  return (cause && (particular[cause] ?? GENERAL[cause])) ?? otherwise;
}

/** Says whether a failed call left rows behind. It is `atomic` if all its writes were rolled back. */
export function outcome(done: 'saved' | 'changed' | 'deleted', atomic: boolean): string {
  return atomic
    ? `Nothing was ${done}.`
    : `No transaction covered the whole call, so what it had already ${done} stays ${done}.`;
}

/** An error that states `problem` in place of the message of `error`. */
export function failure(
  error: unknown,
  problem: string,
  fix: string,
  site?: Site,
  kind = errors.saveFailed,
): FactoryError {
  const isRestated = problem !== messageOf(error) && !(recover(error) instanceof FactoryError);
  const unplaced = kind(isRestated ? problem : error, fix);
  const placed = site ? locate(unplaced, site) : unplaced;
  if (!isRestated) return placed;
  const restated = new FactoryError(placed.code, placed.message, { cause: error });
  changeFrames(restated, () => framesOf(placed));
  return restated;
}

/** The error for a failed save of objects that a factory made, when no one value is known to be at fault. */
export function saveFailure(error: unknown, atomic: boolean, site?: Site): FactoryError {
  const left = outcome('saved', atomic);
  const unique = `${left} Give each row its own value there, which no stored row has.`;
  const reference = `${left} A relation points at a row that the database does not have. ${MISSING_ROW}`;
  const value = `${left} Correct the value in the factory or in the overrides.`;
  const otherwise = `${atomic ? '' : `${left} `}The original error is this one's \`cause\`.`;
  return failure(error, reasonOf(error), advise(error, { unique, reference, value }, otherwise), site);
}

/** The error for a failed `Factory.save`, whose values need not come from a factory. */
export function changeFailure(error: unknown, atomic: boolean): FactoryError {
  return failure(error, reasonOf(error), advise(error, {}, outcome('changed', atomic)));
}

export function deleteFailure(error: unknown, atomic: boolean): FactoryError {
  const left = outcome('deleted', atomic);
  const fix = advise(error, { reference: `${left} Delete what refers to these rows first.` }, left);
  return failure(error, reasonOf(error), fix, undefined, errors.deleteFailed);
}
