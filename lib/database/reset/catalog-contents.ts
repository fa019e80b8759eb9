import { errors } from '../../errors.js';
import type { MikroORM } from '../../orm/base/core.js';
import { catalogDigestOf } from '../schema/ownership.js';
import type { Contents, Reset, ResetOptions } from './reset-isolator.js';
import { dropJournal, writeJournal, type Journal } from './journal.js';
import type { ResetTransaction, ResetTransactions } from './reset-transaction.js';
import { restoreSnapshot, takeSnapshot, type Copy, type Snapshot } from './snapshot.js';
import { stampOf } from './stamp.js';

/** Resets every table in the database's catalog, whether an entity maps it or not. */
export class CatalogContents implements Contents {
  private journal: Journal | undefined;
  private journalIsWritten = false;
  private migrated = false;
  private stampedAgain = false;
  private keptAtStart: Snapshot = new Map();
  private baseline: Snapshot = new Map();

  constructor(
    private readonly orm: MikroORM,
    private readonly transactions: ResetTransactions,
    private readonly options: ResetOptions,
    /** False for a database that ends with the process. */
    private readonly lasting: boolean,
  ) {}

  /** Decides what every reset returns to. A mapped table that the baseline does not have is emptied. */
  async takeBaseline(): Promise<void> {
    const { mode, asFound, seeded } = this.options;
    await this.transactions.open(async transaction => {
      const tables = [
        ...(asFound || (seeded && mode !== 'migrate') ? transaction.tablesThatAre('mapped') : []),
        ...(mode === 'migrate' ? [] : transaction.tablesThatAre('unmapped')),
      ];
      this.baseline = await takeSnapshot(transaction, tables);
    });
  }

  readonly reset: Reset = async rebuild => {
    await this.restore(this.baseline, this.options.mode !== 'migrate', rebuild);
    // The first rebuild of a group may be the first time that the migrations run.
    if (this.options.mode === 'migrate' && this.options.asFound && rebuild && !this.migrated) {
      this.migrated = true;
      this.journal = undefined;
      await this.enter();
    }
  };

  async hold(addedToKept: boolean): Promise<Reset> {
    const held = await this.transactions.open(async transaction => {
      if (addedToKept && this.journal) {
        this.journal = { ...this.journal, added: await this.addedToKept(transaction) };
        await writeJournal(transaction.query, transaction.reset, this.journal);
      }
      return takeSnapshot(transaction, transaction.tablesThatAre('mapped', 'unmapped'));
    });
    return rebuild => this.restore(held, true, rebuild);
  }

  async enter(): Promise<void> {
    if (!this.lasting) return;
    const { transactions } = this;
    const journal = (this.journal ??= await this.record());
    this.journalIsWritten = await transactions.connect(query => writeJournal(query, transactions.reset, journal));
  }

  private async record(): Promise<Journal> {
    const catalog = await catalogDigestOf(this.orm);
    return this.transactions.open(async transaction => {
      this.keptAtStart = await takeSnapshot(transaction, transaction.tablesThatAre('kept'));
      const byMigrations = this.options.mode === 'migrate';
      const rows = byMigrations
        ? await takeSnapshot(transaction, transaction.tablesThatAre('mapped', 'unmapped'))
        : this.baseline;
      return {
        baseline: [...rows.values()],
        untouched: transaction.tablesThatAre('kept', 'spared').map(table => table.quoted),
        added: [],
        stamp: await stampOf(transaction, catalog, byMigrations),
      };
    });
  }

  /** A rebuild may give another schema than the run found, which the next run must not take for a migration. */
  private async stampAgain(): Promise<void> {
    const { transactions, journal } = this;
    if (!journal || this.stampedAgain) return;
    const catalog = await catalogDigestOf(this.orm);
    await transactions.open(async transaction => {
      this.journal = { ...journal, stamp: await stampOf(transaction, catalog, this.options.mode === 'migrate') };
      if (this.journalIsWritten) await writeJournal(transaction.query, transaction.reset, this.journal);
    });
    this.stampedAgain = true;
  }

  async leave(): Promise<void> {
    const { transactions } = this;
    if (this.journalIsWritten) await transactions.connect(query => dropJournal(transactions.em, query));
    this.journalIsWritten = false;
  }

  /** Unless the snapshot is `complete`, a table without a copy stays as the migrations made it. */
  private async restore(snapshot: Snapshot, complete: boolean, rebuild?: () => Promise<void>): Promise<void> {
    const { transactions } = this;
    const keeps = rebuild && this.options.kept.length > 0;
    const kept = keeps
      ? await transactions.open(transaction => takeSnapshot(transaction, transaction.tablesThatAre('kept')))
      : [];
    if (rebuild) {
      // A pool hands out the connection that it got back last, so this connection will build the schema.
      await transactions.connect(async (query, { restore }) => restore && query(restore));
      await rebuild();
    }
    const rows = new Map([...snapshot, ...kept]);
    const present = await transactions.open(async transaction => {
      const reset = new Set(complete ? transaction.tablesThatAre('mapped', 'unmapped') : []);
      const tables = transaction.tables.filter(table => reset.has(table) || rows.has(table.quoted));
      await restoreSnapshot(transaction, tables, rows);
      return new Set(tables.map(table => table.quoted));
    });
    if (rebuild) await this.stampAgain();
    const gone = complete && [...rows.values()].find(({ table }) => !present.has(table.quoted));
    if (gone)
      throw errors.cannotIsolate(
        `The table "${gone.table.name}" is gone, so the rows that it had cannot be put back.`,
        undefined,
        "Run a test that drops tables under `isolate('migrate')`, and create the table in a migration.",
      );
  }

  private async addedToKept(transaction: ResetTransaction): Promise<Copy[]> {
    return [...(await takeSnapshot(transaction, transaction.tablesThatAre('kept'))).values()].map(({ table, rows }) => {
      const before = new Set(this.keptAtStart.get(table.quoted)?.rows);
      return { table, rows: rows.filter(row => !before.has(row)) };
    });
  }
}
