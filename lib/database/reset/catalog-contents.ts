import { errors } from '../../errors.js';
import type { Contents, Reset, ResetOptions } from './contents.js';
import { dropJournal, journalOf, writeJournal, type Journal } from './journal.js';
import type { ResetTransaction, ResetTransactions } from './reset-transaction.js';
import { restoreSnapshot, takeSnapshot, type Copy, type Snapshot } from './snapshot.js';
import { stampOf } from './stamp.js';
import { dialectOf } from '../dialects/index.js';

/** The rows of every table in the database's catalog. */
export class CatalogContents implements Contents {
  private journal: Journal | undefined;
  private journalIsWritten = false;
  private migrated = false;
  private stampedAgain = false;
  private keptAtStart: Snapshot = new Map();
  private baseline: Snapshot = new Map();

  constructor(
    private readonly sessions: ResetTransactions,
    private readonly options: ResetOptions,
    /** False for a database that ends with the process. */
    private readonly lasting: boolean,
    private readonly readCatalog: () => Promise<string>,
  ) {}

  /** Decides what every reset returns to. A mapped table that the baseline does not have is emptied. */
  async takeBaseline(): Promise<void> {
    const { mode, asFound, seeded } = this.options;
    await this.sessions.open(async session => {
      const tables = [
        ...(asFound || (seeded && mode !== 'migrate') ? session.tablesThatAre('mapped') : []),
        ...(mode === 'migrate' ? [] : session.tablesThatAre('unmapped')),
      ];
      this.baseline = await takeSnapshot(session, tables);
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
    const held = await this.sessions.open(async session => {
      if (addedToKept && this.journal) {
        this.journal = { ...this.journal, added: await this.addedToKept(session) };
        await writeJournal(session.run, session.dialect, this.journal);
      }
      return takeSnapshot(session, session.tablesThatAre('mapped', 'unmapped'));
    });
    return rebuild => this.restore(held, true, rebuild);
  }

  async enter(): Promise<void> {
    if (!this.lasting) return;
    const { sessions } = this;
    const journal = (this.journal ??= await this.record());
    this.journalIsWritten = await sessions.connect(run => writeJournal(run, dialectOf(sessions.em), journal));
  }

  private async record(): Promise<Journal> {
    const { sessions } = this;
    const catalog = await this.readCatalog();
    return sessions.open(async session => {
      this.keptAtStart = await takeSnapshot(session, session.tablesThatAre('kept'));
      const byMigrations = this.options.mode === 'migrate';
      const rows = byMigrations
        ? await takeSnapshot(session, session.tablesThatAre('mapped', 'unmapped'))
        : this.baseline;
      return journalOf(session, rows, await stampOf(session, sessions.em, catalog, byMigrations));
    });
  }

  /** A rebuild may give another schema than the run found, which the next run must not take for a migration. */
  private async stampAgain(): Promise<void> {
    const { sessions, journal } = this;
    if (!journal || this.stampedAgain) return;
    const catalog = await this.readCatalog();
    await sessions.open(async session => {
      this.journal = {
        ...journal,
        stamp: await stampOf(session, sessions.em, catalog, this.options.mode === 'migrate'),
      };
      if (this.journalIsWritten) await writeJournal(session.run, session.dialect, this.journal);
    });
    this.stampedAgain = true;
  }

  async leave(): Promise<void> {
    const { sessions } = this;
    if (this.journalIsWritten) await sessions.connect(run => dropJournal(run, dialectOf(sessions.em)));
    this.journalIsWritten = false;
  }

  /** Unless the snapshot is `complete`, a table that it does not have stays as the migrations made it. */
  private async restore(snapshot: Snapshot, complete: boolean, rebuild?: () => Promise<void>): Promise<void> {
    const { sessions } = this;
    const keeps = rebuild && this.options.kept.length > 0;
    const kept = keeps ? await sessions.open(session => takeSnapshot(session, session.tablesThatAre('kept'))) : [];
    if (rebuild) {
      // A pool hands out the connection that it got back last, so this is the one that builds the schema.
      await sessions.connect(async (run, { wayBack }) => wayBack && run(wayBack));
      await rebuild();
    }
    const rows = new Map([...snapshot, ...kept]);
    const present = await sessions.open(async session => {
      const reset = new Set(complete ? session.tablesThatAre('mapped', 'unmapped') : []);
      const tables = session.tables.filter(table => reset.has(table) || rows.has(table.quoted));
      await restoreSnapshot(session, tables, rows);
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

  private async addedToKept(session: ResetTransaction): Promise<Copy[]> {
    return [...(await takeSnapshot(session, session.tablesThatAre('kept'))).values()].map(({ table, rows }) => {
      const before = new Set(this.keptAtStart.get(table.quoted)?.rows);
      return { table, rows: rows.filter(row => !before.has(row)) };
    });
  }
}
