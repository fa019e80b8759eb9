import { messageOf } from '../../../support/values.js';
import { isVersion6 } from '../../../orm/base/core.js';
import type { Script } from '../../../sql/script.js';
import type { VirtualTransaction } from '../../rollback/virtual-session.js';
import { databaseError } from '../../rollback/refusals.js';
import type { RollbackDialect, StatementRules } from '../../rollback/dialect.js';
import type { PinnedConnection } from '../../rollback/pinned-connection.js';
import { succeeds } from '../probes.js';

const DEFERRED_KEYS = "select 1 from sqlite_master where sql like '%initially%deferred%'";
const END_DEFERRAL = 'pragma defer_foreign_keys = off';
const SWITCH_KEYS = /\bforeign_keys\s*[=(]\W*(\w+)/gi;
const LOCKED = 'Another process, such as another worker, is using this SQLite file, which takes one writer at a time.';
const LOCKED_FIX = 'Give parallel workers a test database, of which each gets a copy, or run one worker.';
const NEEDS_NO_TRANSACTION = 'This statement cannot run inside the transaction that isolates the test.';
const KEYS_STAY_ON = '`pragma foreign_keys = off` has no effect inside the transaction that isolates the test';

export const rollback: RollbackDialect = {
  joinsStatements: false,
  beginCommits: false,
  savepointBegins: true,
  savepointReplaces: false,
  setsModes: 'none',
  syntaxErrors: [],
  unrepeatableErrors: [],
  // SQLite cannot be made to refuse a commit. It has no procedures, so every commit is visible in the SQL text.
  begin: () => ['begin'],
  rollBack: () => ['rollback'],
  isOpen: async query => !(await succeeds(query('begin'))),
  statementRules: connection => new SqliteRules(connection),
  errorOutsideTransaction: control =>
    databaseError(
      'name' in control ? `no such savepoint: ${control.name}` : `cannot ${control.kind} - no transaction is active`,
      'SQLITE_ERROR',
    ),
  takesSnapshot: () => false,
};

class SqliteRules implements StatementRules {
  private readonly deferredKeys;
  /** The number of foreign key violations that existed before the application could defer any. */
  private oldViolations: number | undefined;
  /** The application has switched foreign keys off. They are in fact still on. */
  private keysOff = false;

  constructor(private readonly connection: PinnedConnection) {
    this.deferredKeys = connection.fromCatalog(() => connection.query(DEFERRED_KEYS));
  }

  async defersWork({ atCommit }: VirtualTransaction): Promise<boolean> {
    return (atCommit.has(END_DEFERRAL) || (await this.deferredKeys()).length > 0) && !this.keysOff;
  }

  async finishDeferredWork(): Promise<void> {
    if ((await this.violations()) <= (this.oldViolations ?? 0)) return;
    throw databaseError(
      'FOREIGN KEY constraint failed',
      isVersion6() ? 'SQLITE_CONSTRAINT' : 'SQLITE_CONSTRAINT_FOREIGNKEY',
    );
  }

  async run<T>(script: Script, transaction: VirtualTransaction, send: () => Promise<T>): Promise<T> {
    const { refusals } = this.connection;
    const { explicit, atCommit } = transaction;
    let keysOff = this.keysOff;
    if (script.has('pragma')) {
      if (script.matches(/defer/i, /^pragma defer_foreign_keys [=(]/)) atCommit.add(END_DEFERRAL);
      // Without isolation, `pragma foreign_keys` would also be ignored inside the application's own transaction.
      for (const [, value = ''] of explicit && script.keywords.length === 1 ? [] : script.sql.matchAll(SWITCH_KEYS)) {
        this.keysOff = !/^(on|yes|true|1)$/i.test(value);
        keysOff ||= this.keysOff;
      }
    }
    if (this.oldViolations === undefined && (await this.defersWork(transaction)))
      this.oldViolations = await this.violations();
    try {
      return await (keysOff ? this.runWithKeysOff(script, send) : send());
    } catch (error) {
      if (/database is locked/.test(messageOf(error))) throw refusals.refuse(LOCKED, error, LOCKED_FIX);
      if (explicit || !/(within|inside) a transaction/.test(messageOf(error))) throw error;
      throw refusals.refuse(NEEDS_NO_TRANSACTION, error);
    }
  }

  /** Runs a statement for which foreign keys should be off but are on, and refuses it if a key rejects it or cascades. */
  private async runWithKeysOff<T>(script: Script, send: () => Promise<T>): Promise<T> {
    const { reader, refusals } = this.connection;
    const guarded = (): Promise<T> =>
      send().catch((error: unknown) => {
        throw /FOREIGN KEY/.test(messageOf(error)) ? refusals.refuse(`${KEYS_STAY_ON}.`, error) : error;
      });
    if (!script.has('delete', 'update', 'drop', 'replace')) return guarded();
    const [result, { found }] = await reader.during(guarded);
    const other = found.find(({ table, removed }) => removed.length > 0 && !script.names(table));
    if (other) throw refusals.refuse(`${KEYS_STAY_ON}, and this statement changed rows of "${other.table.name}" too.`);
    return result;
  }

  private async violations(): Promise<number> {
    const [row] = await this.connection.query('select count(*) as n from pragma_foreign_key_check');
    return Number(row?.n);
  }
}
