import type { Data } from '../../support/values.js';
import type { Dialect } from '../dialect.js';
import { databaseError } from './sql.js';
import type { Pinned, Statement, Wire } from './wire.js';

/** The one real transaction. It begins with the first statement, and control statements wait for the next one. */
export class PinnedConnection {
  private pinned: Pinned | undefined;
  private queued: string[] = [];
  private savepoints = 0;
  private hasDeferred: boolean | undefined;

  constructor(
    private readonly wire: Wire,
    readonly dialect: Dialect,
  ) {}

  get active(): boolean {
    return this.pinned !== undefined;
  }

  queue(sql: string): void {
    this.queued.push(sql);
  }

  savepoint(): string {
    const name = `mikro_factory_${++this.savepoints}`;
    this.queue(`savepoint ${name}`);
    return name;
  }

  /** Sends what is queued: on PostgreSQL, in one round trip. */
  async flush(): Promise<Pinned> {
    if (!this.pinned) {
      this.pinned = await this.wire.pin();
      this.queued.unshift('begin');
    }
    const queued = this.queued.splice(0);
    for (const sql of this.dialect === 'postgresql' && queued.length > 1 ? [queued.join('; ')] : queued)
      await this.pinned.query(sql);
    return this.pinned;
  }

  async send<T>(statement: Statement<T>): Promise<T> {
    return statement.send((this.pinned && this.queued.length === 0 ? this.pinned : await this.flush()).connection);
  }

  async query(sql: string): Promise<Data[]> {
    return (await this.flush()).query(sql);
  }

  async rollBackTo(savepoint: string): Promise<void> {
    this.queue(`rollback to savepoint ${savepoint}`);
    await this.flush();
  }

  /** Rolls everything back and returns the connection to the pool. */
  async end(): Promise<void> {
    const { pinned } = this;
    [this.pinned, this.queued] = [undefined, []];
    try {
      await pinned?.query('rollback');
    } finally {
      pinned?.release();
    }
  }

  schemaChanged(): void {
    this.hasDeferred = undefined;
  }

  async defersConstraints(): Promise<boolean> {
    const probes: Partial<Record<Dialect, string>> = {
      postgresql: 'select 1 from pg_constraint where condeferrable limit 1',
      sqlite: "select 1 from sqlite_master where sql like '%initially deferred%' limit 1",
    };
    const probe = probes[this.dialect];
    return (this.hasDeferred ??= probe !== undefined && (await this.query(probe)).length > 0);
  }

  /** Throws what a real commit would. */
  async checkDeferredConstraints(): Promise<void> {
    if (!(await this.defersConstraints())) return;
    if (this.dialect === 'sqlite') {
      const violations = await this.query('select 1 from pragma_foreign_key_check limit 1');
      if (violations.length > 0) throw databaseError('FOREIGN KEY constraint failed', 'SQLITE_CONSTRAINT_FOREIGNKEY');
      return;
    }
    // Rolling back to a savepoint is the only way to return each constraint to its own mode.
    const name = this.savepoint();
    await this.query(`set constraints all immediate; rollback to savepoint ${name}; release savepoint ${name}`);
  }
}
