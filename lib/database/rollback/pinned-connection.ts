import type { Data } from '../../support/values.js';
import type { Pinned, Statement, Wire } from './wire/wire.js';
import { realTransactionOn, type RealTransaction } from './real-transaction.js';
import type { Verdict } from './refusals.js';
import type { Dialect } from '../dialects/dialect.js';

export interface Savepoint {
  readonly name: string;
  /** Greater than that of each savepoint before it. */
  position: number;
}

/** The one real transaction. It begins with the first statement, and our own statements wait for the next one. */
export class PinnedConnection {
  /** Counts the rollbacks, after which what was known of the connection's state is in doubt. */
  rollbacks = 0;
  /** Why the transaction is gone, if it ended without us. */
  loss: { readonly problem: string; readonly cause?: unknown } | undefined;
  private pinned: Pinned | undefined;
  private queued: string[] = [];
  private savepoints = 0;
  private tidying: { readonly sql: string; readonly position: number }[] = [];
  private schemaChanges = 0;
  private holdsSchemaChange = false;
  private readonly real: RealTransaction;

  constructor(
    private readonly wire: Wire,
    readonly dialect: Dialect,
    private readonly verdict: Verdict,
    /** The driver takes several statements in one call. */
    readonly runsScripts = dialect.name !== 'sqlite',
  ) {
    this.real = realTransactionOn(dialect);
  }

  get active(): boolean {
    return this.pinned !== undefined;
  }

  get position(): number {
    return this.savepoints;
  }

  /** For a statement that cannot fail while the transaction is open. */
  queue(sql: string): void {
    this.queued.push(sql);
  }

  savepoint(): Savepoint {
    const savepoint = { name: `mikro_factory_${++this.savepoints}`, position: this.savepoints };
    this.queue(`savepoint ${savepoint.name}`);
    return savepoint;
  }

  /** Sets a savepoint again that a rollback has taken away. */
  renew(savepoint: Savepoint): void {
    savepoint.position = ++this.savepoints;
    this.queue(`savepoint ${savepoint.name}`);
  }

  release({ name }: Savepoint): void {
    this.queue(`release savepoint ${name}`);
  }

  async rollBackTo({ name }: Savepoint): Promise<void> {
    this.rolledBack();
    // What is queued would fail in a transaction that an error has aborted, but may set the savepoint.
    if (!this.queued.includes(`savepoint ${name}`)) this.queued = [];
    this.queue(`rollback to savepoint ${name}`);
    await this.flush();
  }

  /** For a statement that takes back what no rollback does. It is sent when the innermost level ends. */
  afterLevel(sql: string): void {
    this.tidying.unshift({ sql, position: this.savepoints });
  }

  /** Sends those of the level that began with the savepoint at `position`. */
  async tidy(position: number): Promise<void> {
    const due = this.tidying.filter(each => each.position >= position);
    this.tidying = this.tidying.filter(each => each.position < position);
    // What was never set, because its statement failed, cannot be taken back either.
    for (const { sql } of due) await Promise.allSettled([this.pinned?.query(sql)]);
  }

  async flush(): Promise<Pinned> {
    if (this.loss) throw this.verdict.refuse(this.loss.problem, this.loss.cause);
    if (!this.pinned) {
      this.pinned = await this.wire.pin();
      this.queued.unshift(...this.real.begin);
    }
    const { pinned } = this;
    try {
      await this.sendAll(pinned, this.queued.splice(0));
    } catch (error) {
      throw this.lose(error);
    }
    return pinned;
  }

  async send<T>(statement: Statement<T>, sql = statement.sql): Promise<T> {
    return statement.send(
      this.pinned && this.queued.length === 0 && !this.loss ? this.pinned : await this.flush(),
      sql,
    );
  }

  readonly query = async (sql: string): Promise<Data[]> => (await this.flush()).query(sql);

  /** Asks the database whether the transaction has survived `error`. */
  async ensureOpenAfter(error: unknown): Promise<void> {
    if (!(await this.real.isOpen((await this.flush()).query))) throw this.lose(error);
  }

  /** Rolls everything back and returns the connection to the pool. */
  async end(): Promise<void> {
    const { pinned, loss } = this;
    await this.tidy(0);
    [this.pinned, this.queued, this.loss] = [undefined, [], undefined];
    if (!pinned) return;
    this.rolledBack();
    this.holdsSchemaChange = false;
    try {
      if (!loss) return await this.sendAll(pinned, this.real.rollback);
      // The loss has been reported, and some of these have nothing left to do.
      for (const sql of this.real.rollback) await Promise.allSettled([pinned.query(sql)]);
    } catch (error) {
      throw this.verdict.refuse(LOST, error);
    } finally {
      pinned.release();
    }
  }

  /** Gives a function that loads something from the catalog, again only when the schema may have changed. */
  fromCatalog<T>(load: () => Promise<T>): () => Promise<T> | T {
    let known: { value: T; at: number } | undefined;
    return () => {
      const at = this.schemaChanges;
      return known?.at === at ? known.value : load().then(value => (known = { value, at }).value);
    };
  }

  schemaMayHaveChanged(): void {
    this.schemaChanges++;
    this.holdsSchemaChange = this.active;
  }

  private rolledBack(): void {
    this.rollbacks++;
    if (this.holdsSchemaChange) this.schemaChanges++;
  }

  private lose(cause: unknown): Error {
    this.loss = { problem: LOST, cause };
    return this.verdict.refuse(LOST, cause);
  }

  /** On PostgreSQL, in one round trip. */
  private async sendAll(pinned: Pinned, statements: readonly string[]): Promise<void> {
    const together = this.dialect.name === 'postgresql' && this.runsScripts && statements.length > 1;
    for (const sql of together ? [statements.join('; ')] : statements) await pinned.query(sql);
  }
}

const LOST = "The transaction that isolates this test was lost, and the test's rows with it.";
