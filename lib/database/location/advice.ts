import { codeOf, isObject, messageOf } from '../../support/values.js';

/** The first match wins. A pattern is tried on the error's name, code and message, joined by spaces. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /\b(ECONN(REFUSED|RESET)|ENOTFOUND|EAI_AGAIN|ETIMEDOUT|E(HOST|NET)UNREACH|connect ENOENT|57P0\d|PROTOCOL_CONNECTION_LOST|Mongo(ServerSelection|Network)Error)\b|Connection terminated/,
    'Check that its server runs, and the host and port in the MikroORM config.',
  ],
  [
    /\b(28P01|28000|ER_ACCESS_DENIED\w+)\b|SASL|Authentication failed/,
    'Check the user and the password in the MikroORM config.',
  ],
  [
    /\b(53300|ER_CON_COUNT_ERROR|ER_TOO_MANY_USER_CONNECTIONS|ER_USER_LIMIT_REACHED)\b/,
    'The server takes no more connections. Use fewer workers or a smaller `pool`, or raise its limit.',
  ],
  [
    /lock (wait )?timeout|database is locked/i,
    'Another session, such as psql or an IDE, holds a lock in it. End its transaction.',
  ],
  [/permission denied to create extension/, 'Have an administrator run that `create extension` in the test database.'],
  [
    /extension "[^"]+" is not available|could not open extension control file/,
    'Install that extension on the server, or use a server image that has it.',
  ],
  [
    /permission denied to create database/,
    'Give the user the privilege with `alter role <user> createdb`, or create the database yourself.',
  ],
  [
    /permission denied for schema/,
    'Make the user the owner of the database, or run `grant usage, create on schema <schema> to <user>` in it.',
  ],
  [
    /permission denied for database/,
    'Make the user the owner of the database, or grant it `connect` and `create` on it.',
  ],
  [
    /\b08P01\b.*database/,
    'A pooler such as PgBouncer may be in between, through which no database can be created. Create it yourself.',
  ],
  [/\b42501\b/, 'The user lacks that privilege. Grant it, or connect as the owner of the database and its tables.'],
  [
    /\bER_(\w+ACCESS_DENIED_ERROR|BINLOG_CREATE_ROUTINE_NEED_SUPER)\b/,
    'The user lacks a privilege. Grant it all on the database and on its copies, as in ``grant all on `app\\_test%`.* to <user>``.',
  ],
  [
    /\b(42704|42883)\b.*\b(type|function|operator class|access method) .*does not exist/s,
    'If an extension provides it, run `create extension` in the test database or in a migration. Otherwise correct the name.',
  ],
  [/\bSQLITE_(CANTOPEN|READONLY)|\b(EACCES|EROFS)\b/, 'Check that this user may write to the file and to its folder.'],
  [/\bSQLITE_(NOTADB|CORRUPT)/, 'The file is no SQLite database. Remove it, or name another in the MikroORM config.'],
];

/** What to do about a failure to connect to a database or to prepare it, if the cause is a known one. */
export function adviceFor(error: unknown): string | undefined {
  const name = isObject(error) && 'name' in error ? error.name : '';
  const text = `${String(name)} ${String(codeOf(error))} ${messageOf(error)}`;
  return ADVICE.find(([pattern]) => pattern.test(text))?.[1];
}
