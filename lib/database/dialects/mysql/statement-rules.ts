import { isObject } from '../../../support/values.js';
import { Script } from '../../../sql/script.js';
import type { VirtualTransaction } from '../../rollback/virtual-session.js';
import { databaseError } from '../../rollback/refusals.js';
import type { StatementRules, TransactionContext } from '../../rollback/dialect.js';
import { undoSessionStateLater } from './session-state.js';

const WITHOUT_ROLLBACK = `select lower(table_name) as name, engine as engine from information_schema.tables
  where table_schema = database() and table_type <> 'SEQUENCE'
    and engine in (select engine from information_schema.engines where transactions <> 'YES')`;
/** Triggers, views and routines, each with the name through which a statement uses it. A trigger has its table's name. */
const CODE = `select lower(event_object_table) as name, action_statement as source, 'trigger' as kind from information_schema.triggers where trigger_schema = database()
  union all select lower(table_name), view_definition, 'view' from information_schema.views where table_schema = database()
  union all select lower(routine_name), routine_definition, 'routine' from information_schema.routines where routine_schema = database()`;
const ISOLATION = "show variables where variable_name in ('tx_isolation', 'transaction_isolation')";
const XAER_RMFAIL = 1399;

/** Says which non-transactional table a statement may write to if it uses a certain table, view or routine. */
interface NonTransactionalPath {
  readonly table: string;
  /** Even a `select` may write to the table, because it calls a routine. */
  readonly isRoutine: boolean;
}

export class MysqlRules implements StatementRules {
  readonly settings = undefined;
  private readonly paths;
  private hasWritten = false;

  constructor(private readonly context: TransactionContext) {
    this.paths = context.connection.fromCatalog(() => this.findPaths());
  }

  defersWork(): Promise<boolean> {
    return Promise.resolve(false);
  }

  finishDeferredWork(): Promise<void> {
    return Promise.resolve();
  }

  async run<T>(script: Script, transaction: VirtualTransaction, send: () => Promise<T>): Promise<T> {
    const { connection, refusals } = this.context;
    if (
      script.has('set') &&
      script.matches(/autocommit|read/i, /\bautocommit :? ?= (0|off|false)|read only|_read_only/)
    )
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

  async snapshotOf({ modes }: VirtualTransaction): Promise<string[] | undefined> {
    const { query } = this.context.connection;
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
    const [result, { found }] = await this.context.reader.during(send);
    if (found.length > 0)
      throw this.context.refusals.refuse('A statement wrote in a read-only transaction, which MySQL would refuse.');
    return result;
  }

  private async refuseNonTransactionalWrite(script: Script): Promise<void> {
    const paths = await this.paths();
    if (paths.size === 0) return;
    const reads = script.keywords.every(keyword => keyword === 'select' || keyword === 'show');
    const path = [...script.identifiers].map(name => paths.get(name)).find(each => each && (each.isRoutine || !reads));
    if (path) throw this.context.refusals.refuse(`This statement may write to ${path.table}, which has no rollback.`);
  }

  private async findPaths(): Promise<Map<string, NonTransactionalPath>> {
    const { query } = this.context.connection;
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
