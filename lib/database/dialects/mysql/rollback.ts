import { randomUUID } from 'node:crypto';
import type { RollbackDialect } from '../../rollback/dialect.js';
import { acceptsSavepoint } from '../probes.js';
import { databaseError } from '../../rollback/refusals.js';
import { MysqlRules } from './statement-rules.js';

export const rollback: RollbackDialect = {
  joinsStatements: false,
  beginCommits: true,
  savepointBegins: false,
  savepointReplaces: true,
  setsModes: 'next',
  syntaxErrors: ['ER_PARSE_ERROR'],
  unrepeatableErrors: ['ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION'],
  scratchDatabase: undefined,
  switchUser: undefined,
  realTransaction() {
    // In an XA transaction, a statement that would commit fails, and only code that knows the name can end it.
    const name = `'${randomUUID()}'`;
    return {
      begin: [`xa start ${name}`],
      rollback: [`xa end ${name}`, `xa rollback ${name}`],
      isOpen: acceptsSavepoint,
      mayHaveWritten: () => Promise.resolve(true),
    };
  },
  statementRules: context => new MysqlRules(context),
  errorOutsideTransaction: control =>
    'name' in control && control.kind !== 'savepoint'
      ? databaseError(`SAVEPOINT ${control.name} does not exist`, 'ER_SP_DOES_NOT_EXIST', { errno: 1305 })
      : undefined,
  takesSnapshot: script => script.has('select', 'with'),
  // Inserts, updates and deletes work on the latest rows.
  readsSnapshot: script => script.has('select', 'with', 'call'),
};
