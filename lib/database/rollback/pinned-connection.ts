import { randomUUID } from 'node:crypto';
import type { Data } from '../../support/values.js';
import type { Script } from '../../sql/script.js';
import type { Pinned, Statement, Wire } from './wire/wire.js';
import { ChangeReader } from './overlap/changes.js';
import { Refusals } from './refusals.js';
import type { Append, RollbackCapable, SettingsTracker } from './dialect.js';

const LOST = "The transaction that isolates this test was lost, and the test's rows with it.";
/** Each open savepoint can hold a lock on the server, so releases are not put off beyond this many. */
const MOST_UNRELEASED = 32;

export interface Savepoint {
  readonly name: string;
  /** Orders savepoints: one that was set later has a greater position. */
  position: number;
  /** Unneeded savepoints just before this one, oldest first. Releasing them earlier would have destroyed it. */
  readonly unreleased: readonly string[];
}

/**
 * Holds the one real connection and transaction of a test. The transaction begins with the first statement. Our own
 * statements are queued, and sent just before the next statement that needs an answer.
 */
export class PinnedConnection {
  readonly refusals = new Refusals();
  readonly reader = new ChangeReader(this);
  /** Set by the dialect's rules, unless all virtual sessions share the settings of this connection. */
  settings: SettingsTracker | undefined;
  /** Counts rollbacks, so that code which caches the connection's state can tell that it is outdated. */
  rollbacks = 0;
  /** Why the real transaction ended, if something other than `end` ended it. */
  loss: { readonly problem: string; readonly cause?: unknown } | undefined;
  private pinned: Pinned | undefined;
  private queued: string[] = [];
  /** The newest savepoints, if nothing needs them. Nothing was sent or queued after the last, so it can be handed out. */
  private spare: string[] = [];
  private savepoints = 0;
  private cleanups: { readonly sql: string; readonly position: number }[] = [];
  private schemaChanges = 0;
  private holdsSchemaChange = false;
  private readonly name = randomUUID();

  constructor(
    private readonly wire: Wire,
    readonly dialect: RollbackCapable,
  ) {}

  get active(): boolean {
    return this.pinned !== undefined;
  }

  /** Sends `sql` before the next statement. If it fails, the real transaction counts as lost. */
  queue(sql: string): void {
    this.queued.push(...this.releaseSpare(), sql);
  }

  savepoint(): Savepoint {
    const unreleased = this.spare.length > MOST_UNRELEASED ? [] : this.spare.splice(0);
    const [position, spare] = [++this.savepoints, unreleased.pop()];
    if (!spare) this.queue(`savepoint mikro_factory_${position}`);
    return { name: spare ?? `mikro_factory_${position}`, position, unreleased };
  }

  /** Sets a savepoint again after a rollback to an earlier one has destroyed it. */
  renew(savepoint: Savepoint): void {
    savepoint.position = ++this.savepoints;
    this.queue(`savepoint ${savepoint.name}`);
  }

  release({ name, unreleased }: Savepoint): void {
    if (this.spare.length > 0) this.spare.unshift(...unreleased, name);
    else this.queue(`release savepoint ${unreleased[0] ?? name}`);
  }

  async rollBackTo({ name }: Savepoint): Promise<void> {
    this.rolledBack();
    // Queued statements would fail in an aborted transaction, so they are dropped unless one sets this savepoint.
    if (!this.queued.includes(`savepoint ${name}`)) [this.queued, this.spare] = [[], []];
    this.queue(`rollback to savepoint ${name}`);
    await this.flush();
  }

  /** Registers a statement that undoes something which survives a rollback. It is sent when the innermost level ends. */
  addCleanup(sql: string): void {
    this.cleanups.unshift({ sql, position: this.savepoints });
  }

  /** Sends the cleanups that were added since the savepoint at `position`, newest first. */
  async runCleanups(position: number): Promise<void> {
    const due = this.cleanups.filter(each => each.position >= position);
    this.cleanups = this.cleanups.filter(each => each.position < position);
    // A cleanup fails if the statement that it undoes had failed, and there is then nothing to undo.
    for (const { sql } of due) await Promise.allSettled([this.pinned?.query(sql)]);
  }

  async flush(): Promise<Pinned> {
    if (this.loss) throw this.refusals.refuse(this.loss.problem, this.loss.cause);
    if (!this.pinned) {
      this.pinned = await this.wire.pin();
      this.queued.unshift(...this.dialect.rollback.begin(this.name));
    }
    const { pinned } = this;
    await this.sendAll(pinned, [...this.releaseSpare(), ...this.queued.splice(0)]).catch((error: unknown) => {
      throw this.lose(error);
    });
    return pinned;
  }

  /** Sends our queued statements at once if the application can use the connection without being intercepted. */
  flushIfExposed(): Promise<unknown> | undefined {
    return this.wire.isReachedDirectly() && !this.loss ? this.flush() : undefined;
  }

  /** With `append`, the statement's round trip also sets the savepoint that the next transaction will need. */
  async send<T>(statement: Statement<T>, { sql, mayChangeSchema }: Script, append?: Append): Promise<T> {
    const isReady = this.queued.length === 0 && !this.loss && (append || this.spare.length === 0);
    const pinned = (isReady && this.pinned) || (await this.flush());
    if (mayChangeSchema) return statement.send(pinned, sql).finally(() => this.schemaMayHaveChanged());
    if (!append || !pinned.native) return statement.send(pinned, sql);
    const name = `mikro_factory_${++this.savepoints}`;
    const ours = [...this.releaseSpare(), `savepoint ${name}`];
    const [result, appended] = await append(pinned.native, ours, () => statement.send(pinned, sql));
    if (appended) this.spare = [name];
    return result;
  }

  readonly query = async (sql: string): Promise<Data[]> => (await this.flush()).query(sql);

  /** Throws a refusal if `error` has ended the real transaction. */
  async ensureOpenAfter(error: unknown): Promise<void> {
    if (!(await this.dialect.rollback.isOpen((await this.flush()).query))) throw this.lose(error);
  }

  async mayHaveWritten(): Promise<boolean> {
    return this.active && !this.loss && (this.dialect.rollback.hasWritten?.(this.query) ?? true);
  }

  /** Rolls everything back and returns the connection to the pool. */
  async end(): Promise<void> {
    const { pinned, loss } = this;
    await this.runCleanups(0);
    [this.pinned, this.queued, this.spare, this.loss] = [undefined, [], [], undefined];
    if (!pinned) return;
    this.rolledBack();
    this.holdsSchemaChange = false;
    try {
      if (!loss) return await this.sendAll(pinned, this.dialect.rollback.rollBack(this.name));
      // The loss is already reported, and some of these statements fail when no transaction is open.
      for (const sql of this.dialect.rollback.rollBack(this.name)) await Promise.allSettled([pinned.query(sql)]);
    } catch (error) {
      throw this.refusals.refuse(LOST, error);
    } finally {
      pinned.release();
    }
  }

  /** Caches the result of a catalog query until the schema may have changed. */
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

  private releaseSpare(): string[] {
    return this.spare.length > 0 ? [`release savepoint ${this.spare.splice(0)[0]}`] : [];
  }

  private rolledBack(): void {
    this.rollbacks++;
    if (this.holdsSchemaChange) this.schemaChanges++;
  }

  private lose(cause: unknown): Error {
    this.loss = { problem: LOST, cause };
    return this.refusals.refuse(LOST, cause);
  }

  private async sendAll(pinned: Pinned, statements: readonly string[]): Promise<void> {
    const together = this.dialect.rollback.joinsStatements && !this.dialect.inProcess && statements.length > 1;
    for (const sql of together ? [statements.join('; ')] : statements) await pinned.query(sql);
  }
}
