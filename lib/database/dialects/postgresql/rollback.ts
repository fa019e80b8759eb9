import { codeOf } from '../../../support/values.js';
import { FORWARD_ONLY } from '../../../orm/base/connections.js';
import { identifier } from '../../../sql/quoting.js';
import type { Script } from '../../../sql/script.js';
import { settingUsesOf } from '../../../sql/setting-uses.js';
import { INITIAL_SETTINGS, type VirtualTransaction } from '../../rollback/virtual-session.js';
import { databaseError } from '../../rollback/refusals.js';
import type { Append, RollbackDialect, StatementRules } from '../../rollback/dialect.js';
import type { PinnedConnection } from '../../rollback/pinned-connection.js';
import { lockWatch } from '../lock-watch.js';
import { acceptsSavepoint } from '../probes.js';
import { findWaiting, TEST_MARK } from './lock-watch.js';
import { append, takesMoreStatements } from './append.js';
import { droppedAtCommit, FUNCTIONS, StoredCode } from './routine-code.js';
import { PostgresqlSettings } from './settings.js';

/** Makes any commit fail: the commit must evaluate this cursor, which divides by zero. */
const COMMIT_GUARD = 'declare mikro_factory_guard cursor with hold for select 1 / (random() * 0)::int';

const HAS_WRITTEN = 'select pg_catalog.txid_current_if_assigned() is not null as wrote';
const DEFERRABLE = `select distinct connamespace::regnamespace || '.' || quote_ident(conname) as name, condeferred as deferred
  from pg_catalog.pg_constraint where condeferrable and not pg_catalog.pg_is_other_temp_schema(connamespace)`;
const INDIRECT = `select lower(relname) as name from pg_catalog.pg_class where relkind = 'v' and oid >= 16384
  union select lower(proname) from pg_catalog.pg_proc where oid >= 16384`;
const CLOSE_CURSORS = `do $$ begin execute coalesce((select string_agg(format('close %I', name), '; ')
  from pg_catalog.pg_cursors where not is_holdable and name <> ''), ''); end $$`;

const DEALLOCATE = `do $$ begin execute coalesce((select string_agg(format('deallocate %I', name), '; ')
  from pg_catalog.pg_prepared_statements where from_sql), ''); end $$`;
const SEQUENCES = `select c.oid::regclass::text as name, s.seqincrement::text as step, lower(c.relname) as own, lower(t.relname) as owner,
    pg_catalog.pg_has_role(c.relowner, 'usage') as is_ours
  from pg_catalog.pg_sequence s join pg_catalog.pg_class c on c.oid = s.seqrelid
  left join pg_catalog.pg_depend d on d.classid = c.tableoid and d.objid = c.oid and d.deptype in ('a', 'i')
  left join pg_catalog.pg_class t on t.oid = d.refobjid
  where c.relpersistence <> 't' and pg_catalog.has_sequence_privilege(s.seqrelid, 'update')`;

const NEW_ENUM_VALUE = '55P04';
/** By SQLSTATE: errors that only occur because the statement runs inside the test's transaction. */
const ONLY_IN_TRANSACTION: Partial<Record<string, string>> = {
  '25001': 'This statement cannot run inside the transaction that isolates the test.',
  '2D000': 'A procedure tried to commit or roll back the transaction that isolates the test.',
  [NEW_ENUM_VALUE]: 'A new value of an enum can be used only after a real commit.',
};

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
  begin: () => [
    // The session is made read-only, so that writes also fail after an unexpected rollback.
    ...['begin', 'set default_transaction_read_only = on', 'commit'],
    ...['begin read write', 'set local default_transaction_read_only = off', COMMIT_GUARD, TEST_MARK],
  ],
  rollBack: () => ['rollback', 'reset default_transaction_read_only'],
  isOpen: acceptsSavepoint,
  hasWritten: async query => (await query(HAS_WRITTEN))[0]?.wrote === true,
  watchLocks: lockWatch(findWaiting),
  statementRules: connection => new PostgresqlRules(connection),
  errorOutsideTransaction: control =>
    'name' in control || ('chain' in control && control.chain)
      ? databaseError(`${control.kind.toUpperCase()} can only be used in transaction blocks`, '25P01')
      : undefined,
  takesSnapshot: () => true,
};

class PostgresqlRules implements StatementRules {
  private readonly settings: PostgresqlSettings;
  private readonly catalog;
  private modesReplaced = false;

  constructor(private readonly connection: PinnedConnection) {
    this.settings = connection.settings = new PostgresqlSettings(connection);
    this.catalog = connection.fromCatalog(async () => ({
      deferrable: await connection.query(DEFERRABLE),
      code: new StoredCode(await connection.query(FUNCTIONS)),
    }));
  }

  async defersWork(): Promise<boolean> {
    return (await this.catalog()).deferrable.length > 0;
  }

  async finishDeferredWork({ session }: VirtualTransaction): Promise<void> {
    const { connection } = this;
    this.settings.apply(session.settings);
    this.settings.forget();
    await connection.query('set constraints all immediate');
    connection.queue('set constraints all deferred');
    this.modesReplaced = true;
    await this.restoreImmediateConstraints();
  }

  async run<T>(script: Script, transaction: VirtualTransaction, send: (append?: Append) => Promise<T>): Promise<T> {
    const { connection } = this;
    const { session } = transaction;
    const { code, deferrable } = await this.catalog();
    const called = code.effectsOf(script);
    const runsDdl =
      script.has('create', 'do') && !script.matches(/commit/i, /^create (or replace )?(function|procedure)/);
    const dropped = [...called.dropped, ...(runsDdl ? droppedAtCommit(script.sql) : [])];
    this.check(script, transaction, dropped);

    const uses = settingUsesOf(script);
    const setsSequences = called.setsSequences || script.matches(/setval/i, /\bsetval \(|^do /);
    if (setsSequences && !script.sql.startsWith(FORWARD_ONLY))
      await this.makeSequencesRevocable(called.setsSequences ? '' : script.sql);
    const maySet = uses.length + called.settings.length > 0;
    this.settings.apply(session.settings);
    if (maySet) await this.settings.watch([...uses, ...called.settings]);

    // A read-only transaction cannot be made writable again, but the mode ends with the savepoint that set it.
    const readOnly = transaction.modes.readOnly ? connection.savepoint() : undefined;
    if (readOnly) connection.queue('set transaction read only');
    // A spare savepoint is of no use if one of our own queries follows, or a release that must not be put off.
    const isLast = !readOnly && !maySet && deferrable.length === 0;
    const appends = isLast && !connection.dialect.inProcess && takesMoreStatements(script);
    const result = await send(appends ? append : undefined).catch((error: unknown) => {
      throw this.explain(error, script, transaction);
    });
    if (readOnly) connection.release(readOnly);

    if (maySet) session.settings = await this.settings.after(session.settings, uses, called.settings);
    for (const table of dropped) transaction.atCommit.add(`drop table if exists pg_temp.${table} cascade`);
    // This setting ends only with a real release, and any statement at the commit keeps that from being put off.
    if (uses.some(({ name }) => name === 'transaction_read_only')) transaction.atCommit.add('select');
    if (script.has('prepare')) connection.addCleanup(DEALLOCATE);
    if (script.has('declare', 'fetch')) transaction.atCommit.add(CLOSE_CURSORS);
    if (script.has('close') && script.matches(/all/i, /^close all$/)) connection.queue(COMMIT_GUARD);
    if (script.mayChangeSchema && this.modesReplaced) await this.restoreImmediateConstraints();
    return result;
  }

  async snapshotOf(script: Script, { modes, session }: VirtualTransaction): Promise<string[] | undefined> {
    if (script.literalRows) return undefined;
    const { connection } = this;
    this.settings.apply(session.settings);
    const [row] = await connection.query('show default_transaction_isolation');
    const snapshot = modes.snapshot ?? !String(row?.default_transaction_isolation).includes('committed');
    return snapshot ? (await connection.query(INDIRECT)).map(({ name }) => String(name)) : undefined;
  }

  /** No statement resets constraints to their declared modes. So after deferring all, this names the immediate ones. */
  private async restoreImmediateConstraints(): Promise<void> {
    const names = (await this.catalog()).deferrable.flatMap(({ name, deferred }) => (deferred ? [] : String(name)));
    if (names.length === 0) return;
    this.settings.apply(INITIAL_SETTINGS);
    await this.connection.query(`set constraints ${names.join(', ')} immediate`);
  }

  /** A rollback undoes `setval` only if the transaction has first altered the sequence, which gives it new storage. */
  private async makeSequencesRevocable(sql: string): Promise<void> {
    const { connection } = this;
    this.settings.apply(INITIAL_SETTINGS);
    const all = await connection.query(SEQUENCES);
    const named = all.filter(({ own, owner }) =>
      [own, owner].some(name => name && sql.toLowerCase().includes(String(name))),
    );
    const isPlain = named.length > 0 && /^[^;]*setval\s*\(\s*(pg_get_serial_sequence\s*\(\s*)?'[^;]*;?\s*$/i.test(sql);
    for (const { name, step, is_ours } of isPlain ? named : all) {
      if (!is_ours)
        throw connection.refusals.refuse(
          `\`setval\` could not be taken back on ${String(name)}, which belongs to another role.`,
        );
      await connection.query(`alter sequence ${String(name)} increment by ${String(step)}`);
    }
  }

  private check(script: Script, { explicit }: VirtualTransaction, dropped: readonly (string | undefined)[]): void {
    const { refusals } = this.connection;
    if (dropped.includes(undefined))
      throw refusals.refuse('The `on commit` clause of this temporary table needs a real commit.');
    if (script.has('listen')) throw refusals.refuse('`listen` takes effect only at a real commit.');
    const needsBlock = script.has('lock') || (script.has('declare') && !script.matches(/hold/i, / with hold /));
    if (needsBlock && !explicit && script.keywords.length === 1)
      throw databaseError(`${script.keywords.join().toUpperCase()} can only be used in transaction blocks`, '25P01');
  }

  private explain(error: unknown, script: Script, { explicit }: VirtualTransaction): unknown {
    const code = String(codeOf(error));
    const isAutocommit = !explicit && script.keywords.length === 1;
    const problem = (isAutocommit || code === NEW_ENUM_VALUE) && ONLY_IN_TRANSACTION[code];
    return problem ? this.connection.refusals.refuse(problem, error) : error;
  }
}
