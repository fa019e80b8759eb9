import { isObject } from '../../../support/values.js';
import { Script } from '../../../sql/script.js';
import type { VirtualTransaction } from '../../rollback/virtual-session.js';
import { databaseError } from '../../rollback/refusals.js';
import type { RollbackDialect, StatementRules } from '../../rollback/dialect.js';
import type { PinnedConnection } from '../../rollback/pinned-connection.js';
import { lockWatch } from '../lock-watch.js';
import { acceptsSavepoint } from '../probes.js';
import { findWaiting, TEST_MARK } from './lock-watch.js';
import { undoSessionStateLater } from './session-state.js';

const WITHOUT_ROLLBACK = `select lower(table_name) as name, engine as engine from information_schema.tables
  where table_schema = database() and table_type <> 'SEQUENCE'
    and engine in (select engine from information_schema.engines where transactions <> 'YES')`;
/** Triggers, views and routines, each with the name through which a statement uses it. A trigger has its table's name. */
const CODE = `select lower(event_object_table) as name, action_statement as source, 'trigger' as kind from information_schema.triggers where trigger_schema = database()
  union all select lower(table_name), view_definition, 'view' from information_schema.views where table_schema = database()
  union all select lower(routine_name), routine_definition, 'routine' from information_schema.routines where routine_schema = database()`;
const ISOLATION = "show variables where variable_name in ('tx_isolation', 'transaction_isolation')";
const CHANGES_COMMITS = /\bautocommit :? ?= (0|off|false)|read only|_read_only/;
const XAER_RMFAIL = 1399;

/** Says which non-transactional table a statement may write to if it uses a certain table, view or routine. */
interface NonTransactionalPath {
  readonly table: string;
  /** Even a `select` may write to the table, because it calls a routine. */
  readonly isRoutine: boolean;
}

export const rollback: RollbackDialect = {
  joinsStatements: false,
  beginCommits: true,
  savepointBegins: false,
  savepointReplaces: true,
  setsModes: 'next',
  syntaxErrors: ['ER_PARSE_ERROR'],
  unrepeatableErrors: ['ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION'],
  // In an XA transaction, a statement that would commit fails, and only code that knows the name can end it.
  begin: name => [TEST_MARK, `xa start '${name}'`],
  rollBack: name => [`xa end '${name}'`, `xa rollback '${name}'`],
  isOpen: acceptsSavepoint,
  watchLocks: lockWatch(findWaiting),
  statementRules: connection => new MysqlRules(connection),
  errorOutsideTransaction: control =>
    'name' in control && control.kind !== 'savepoint'
      ? databaseError(`SAVEPOINT ${control.name} does not exist`, 'ER_SP_DOES_NOT_EXIST', { errno: 1305 })
      : undefined,
  takesSnapshot: script => script.has('select', 'with'),
};

class MysqlRules implements StatementRules {
  private readonly paths;
  private hasWritten = false;

  constructor(private readonly connection: PinnedConnection) {
    this.paths = connection.fromCatalog(() => this.findPaths());
  }

  async run<T>(script: Script, transaction: VirtualTransaction, send: () => Promise<T>): Promise<T> {
    const { connection } = this;
    const { refusals } = connection;
    if (script.has('set') && script.matches(/autocommit|read/i, CHANGES_COMMITS))
      throw refusals.refuse('This setting would change when the session commits, or whether it may write.');
    this.hasWritten = (this.hasWritten && connection.active) || !script.has('select', 'show', 'set');
    if (this.hasWritten && script.matches(/against/i, /\bmatch .* against \(/))
      throw refusals.refuse('A full-text index of MySQL finds only rows that are committed.');
    await this.refuseNonTransactionalWrite(script);
    await undoSessionStateLater(script, connection);
    try {
      return await (transaction.modes.readOnly ? this.readOnly(script, send) : send());
    } catch (error) {
      if (!isObject(error) || !('errno' in error) || error.errno !== XAER_RMFAIL) throw error;
      throw refusals.block(`MySQL would commit the test's transaction for this statement: ${script.excerpt}`, error);
    }
  }

  async snapshotOf(script: Script, { modes }: VirtualTransaction): Promise<string[] | undefined> {
    // Inserts, updates and deletes work on the latest rows.
    if (!script.has('select', 'with', 'call')) return undefined;
    const { query } = this.connection;
    const snapshot = modes.snapshot ?? !(await query(ISOLATION)).some(({ Value }) => /COMMITTED/.test(String(Value)));
    return snapshot ? (await query(CODE)).map(({ name }) => String(name)) : undefined;
  }

  /** Emulates a read-only transaction, since MySQL cannot change the mode of the open real one. */
  private async readOnly<T>(script: Script, send: () => Promise<T>): Promise<T> {
    if (script.changesRows || script.matches(/update/i, / for update\b/)) {
      const message = 'Cannot execute statement in a READ ONLY transaction';
      throw databaseError(message, 'ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION', { errno: 1792, sqlState: '25006' });
    }
    if (script.onlyReads) return send();
    const [result, { found }] = await this.connection.reader.during(send);
    if (found.length > 0)
      throw this.connection.refusals.refuse('A statement wrote in a read-only transaction, which MySQL would refuse.');
    return result;
  }

  private async refuseNonTransactionalWrite(script: Script): Promise<void> {
    const paths = await this.paths();
    if (paths.size === 0) return;
    const reads = script.keywords.every(keyword => keyword === 'select' || keyword === 'show');
    const path = [...script.identifiers].map(name => paths.get(name)).find(each => each && (each.isRoutine || !reads));
    if (path)
      throw this.connection.refusals.refuse(`This statement may write to ${path.table}, which has no rollback.`);
  }

  private async findPaths(): Promise<Map<string, NonTransactionalPath>> {
    const { query } = this.connection;
    const paths = new Map<string, NonTransactionalPath>();
    for (const { name, engine } of await query(WITHOUT_ROLLBACK))
      paths.set(String(name), { table: `the ${String(engine)} table "${String(name)}"`, isRoutine: false });
    const code = (paths.size > 0 ? await query(CODE) : []).map(({ name, source, kind }) => ({
      name: String(name),
      kind,
      uses: new Script(String(source), 'mysql').identifiers,
    }));
    // Dynamic SQL, which runs through `execute`, may name any table.
    const [first] = paths.values();
    if (first) paths.set('execute', { ...first, isRoutine: true });
    for (const [used, { table, isRoutine }] of paths) {
      for (const { name, uses, kind } of code)
        if (uses.has(used) && !paths.has(name))
          paths.set(name, { table, isRoutine: kind === 'routine' || (kind === 'view' && isRoutine) });
    }
    return paths;
  }
}
