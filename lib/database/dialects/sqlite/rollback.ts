import type { RollbackDialect } from '../../rollback/dialect.js';
import { succeeds } from '../probes.js';
import { databaseError } from '../../rollback/refusals.js';
import { SqliteRules } from './statement-rules.js';

export const rollback: RollbackDialect = {
  joinsStatements: false,
  beginCommits: false,
  savepointBegins: true,
  savepointReplaces: false,
  setsModes: 'none',
  syntaxErrors: [],
  unrepeatableErrors: [],
  scratchDatabase: undefined,
  switchUser: undefined,
  // SQLite cannot be made to refuse a commit. It has no procedures, so every commit is visible in the SQL text.
  realTransaction: () => ({
    begin: ['begin'],
    rollback: ['rollback'],
    isOpen: async query => !(await succeeds(query('begin'))),
    mayHaveWritten: () => Promise.resolve(true),
  }),
  statementRules: context => new SqliteRules(context),
  errorOutsideTransaction: control =>
    databaseError(
      'name' in control ? `no such savepoint: ${control.name}` : `cannot ${control.kind} - no transaction is active`,
      'SQLITE_ERROR',
    ),
  takesSnapshot: () => false,
  readsSnapshot: () => false,
};
