import { isObject } from '../../../support/values.js';
import { Script } from '../../../sql/script.js';
import type { VirtualTransaction } from '../../rollback/virtual-session.js';
import { databaseError } from '../../rollback/refusals.js';
import type { StatementRules, TransactionContext } from '../../rollback/statement-rules.js';
import { prepareToTidy } from './session-state.js';

const WITHOUT_ROLLBACK = `select lower(table_name) as name, engine as engine from information_schema.tables
  where table_schema = database() and table_type <> 'SEQUENCE'
    and engine in (select engine from information_schema.engines where transactions <> 'YES')`;
/** What reaches other tables, with the name that a statement uses it by. */
const CODE = `select lower(event_object_table) as name, action_statement as source, 'trigger' as kind from information_schema.triggers where trigger_schema = database()
  union all select lower(table_name), view_definition, 'view' from information_schema.views where table_schema = database()
  union all select lower(routine_name), routine_definition, 'routine' from information_schema.routines where routine_schema = database()`;
const ISOLATION = "show variables where variable_name in ('tx_isolation', 'transaction_isolation')";
const XAER_RMFAIL = 1399;

/** A name through which a statement may write to a table that no rollback reaches. */
interface Leak {
  readonly table: string;
  /** Reading through it may write. */
  readonly isRoutine: boolean;
}

export class MysqlRules implements StatementRules {
  private readonly leaks;
  private hasWritten = false;

  constructor(private readonly stage: TransactionContext) {
    this.leaks = stage.connection.fromCatalog(() => this.findLeaks());
  }

  defersWork(): Promise<boolean> {
    return Promise.resolve(false);
  }

  finishDeferredWork(): Promise<void> {
    return Promise.resolve();
  }

  async run<T>(script: Script, transaction: VirtualTransaction, send: () => Promise<T>): Promise<T> {
    const { connection, verdict } = this.stage;
    if (
      script.has('set') &&
      script.matches(/autocommit|read/i, /\bautocommit :? ?= (0|off|false)|read only|_read_only/)
    )
      throw verdict.refuse('This setting would change when the session commits, or whether it may write.');
    this.hasWritten = (this.hasWritten && connection.active) || !script.has('select', 'show', 'set');
    if (this.hasWritten && script.matches(/against/i, /\bmatch .* against \(/))
      throw verdict.refuse('A full-text index of MySQL finds only rows that are committed.');
    await this.refuseLeak(script);
    await prepareToTidy(script, connection);
    try {
      return await (transaction.modes.readOnly ? this.readOnly(script, send) : send());
    } catch (error) {
      if (!isObject(error) || !('errno' in error) || error.errno !== XAER_RMFAIL) throw error;
      throw verdict.block(`MySQL would commit the test's transaction for this statement: ${script.excerpt}`, error);
    }
  }

  async snapshotOf({ modes }: VirtualTransaction): Promise<string[] | undefined> {
    const { query } = this.stage.connection;
    const snapshot = modes.snapshot ?? !(await query(ISOLATION)).some(({ Value }) => /COMMITTED/.test(String(Value)));
    return snapshot ? (await query(CODE)).map(({ name }) => String(name)) : undefined;
  }

  /** The mode of an open transaction cannot be changed. */
  private async readOnly<T>(script: Script, send: () => Promise<T>): Promise<T> {
    if (script.changesRows || script.matches(/update/i, / for update\b/)) {
      throw databaseError(
        'Cannot execute statement in a READ ONLY transaction',
        'ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION',
        {
          errno: 1792,
          sqlState: '25006',
        },
      );
    }
    if (script.onlyReads) return send();
    const [result, { found }] = await this.stage.reader.during(send);
    if (found.length > 0)
      throw this.stage.verdict.refuse('A statement wrote in a read-only transaction, which MySQL would refuse.');
    return result;
  }

  private async refuseLeak(script: Script): Promise<void> {
    const leaks = await this.leaks();
    if (leaks.size === 0) return;
    const reads = script.keywords.every(keyword => keyword === 'select' || keyword === 'show');
    const leak = [...script.identifiers].map(name => leaks.get(name)).find(each => each && (each.isRoutine || !reads));
    if (leak) throw this.stage.verdict.refuse(`This statement may write to ${leak.table}, which has no rollback.`);
  }

  private async findLeaks(): Promise<Map<string, Leak>> {
    const { query } = this.stage.connection;
    const leaks = new Map<string, Leak>();
    for (const { name, engine } of await query(WITHOUT_ROLLBACK))
      leaks.set(String(name), { table: `the ${String(engine)} table "${String(name)}"`, isRoutine: false });
    const code = (leaks.size > 0 ? await query(CODE) : []).map(({ name, source, kind }) => ({
      name: String(name),
      kind,
      uses: new Script(String(source), 'mysql').identifiers,
    }));
    // SQL that is put together as it runs may name any table.
    const [first] = leaks.values();
    if (first) leaks.set('execute', { ...first, isRoutine: true });
    for (const [used, { table, isRoutine }] of leaks) {
      for (const { name, uses, kind } of code)
        if (uses.has(used) && !leaks.has(name))
          leaks.set(name, { table, isRoutine: kind === 'routine' || (kind === 'view' && isRoutine) });
    }
    return leaks;
  }
}
