import { identifier } from '../../../sql/quoting.js';
import type { RollbackDialect } from '../../rollback/dialect.js';
import { acceptsSavepoint } from '../probes.js';
import { databaseError } from '../../rollback/refusals.js';
import { TEST_MARK, watchLocks } from './lock-watch.js';
import { COMMIT_GUARD, PostgresqlRules } from './statement-rules.js';

const HAS_WRITTEN = 'select pg_catalog.txid_current_if_assigned() is not null as wrote';

export const rollback: RollbackDialect = {
  joinsStatements: true,
  beginCommits: false,
  savepointBegins: false,
  savepointReplaces: false,
  setsModes: 'open',
  syntaxErrors: ['42601'],
  unrepeatableErrors: ['25006', '57014'],
  scratchDatabase: 'memory://',
  switchUser: user => `set session authorization ${identifier('postgresql', user)}`,
  realTransaction: () => ({
    begin: [
      // The session is made read-only, so that writes also fail after an unexpected rollback.
      ...['begin', 'set default_transaction_read_only = on', 'commit'],
      ...['begin read write', 'set local default_transaction_read_only = off', COMMIT_GUARD, TEST_MARK],
    ],
    rollback: ['rollback', 'reset default_transaction_read_only'],
    isOpen: acceptsSavepoint,
    mayHaveWritten: async query => (await query(HAS_WRITTEN))[0]?.wrote === true,
  }),
  watchLocks,
  statementRules: context => new PostgresqlRules(context),
  errorOutsideTransaction: control =>
    'name' in control || ('chain' in control && control.chain)
      ? databaseError(`${control.kind.toUpperCase()} can only be used in transaction blocks`, '25P01')
      : undefined,
  takesSnapshot: () => true,
  readsSnapshot: script => !script.literalRows,
};
