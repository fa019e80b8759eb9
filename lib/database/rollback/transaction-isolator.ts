import { errors } from '../../errors.js';
import { patch, restoreAll, type Restore } from '../../support/patch.js';
import type { EntityManager } from '../../orm/base/core.js';
import type { Query } from '../../sql/query.js';
import { NO_ISOLATION, type Isolator } from '../isolator.js';
import { Interceptor, leftToHost, type Router } from './wire/interceptor.js';
import { markCallbacks } from './overlap/scheduler.js';
import { PinnedConnection, type Savepoint } from './pinned-connection.js';
import { supportsRollback, type RollbackCapable } from './dialect.js';
import { SessionPool, INITIAL_SETTINGS, type IdleSession } from './virtual-session.js';
import { SharedTransaction } from './shared-transaction.js';
import { dialectOf } from '../dialects/index.js';

interface Level {
  /** `undefined` if nothing was written before the level, which then ends with a rollback of the real transaction. */
  savepoint: Savepoint | undefined;
  /** The pool's idle sessions when the level began. */
  readonly sessions: readonly IdleSession[];
  /** The count of writes when the level began. */
  readonly writes: number;
}

/** Isolates tests by rollback. It intercepts connections, so it covers every EntityManager and raw client of the ORM. */
export class TransactionIsolator implements Isolator {
  lost = false;
  private readonly levels: Level[] = [];
  private readonly connection: PinnedConnection;
  private readonly pool: SessionPool;
  private readonly shared: SharedTransaction;
  private readonly restores: Restore[];
  /** The application has asked for a connection since the real transaction began. */
  private used = false;

  static async open(em: EntityManager): Promise<Isolator> {
    if (leftToHost.has(em.getDriver())) return NO_ISOLATION;
    const dialect = dialectOf(em);
    if (!supportsRollback(dialect))
      throw errors.invalidInput(
        `'transaction' isolation needs PostgreSQL, SQLite or MySQL, so it cannot isolate ${em.getDriver().constructor.name}.`,
        "Use `isolation: 'delete'` or `'schema'`.",
      );
    const interceptor = await Interceptor.open(em);
    const isolator = new TransactionIsolator(em, interceptor, dialect);
    await interceptor.ensureSeesCommits(em.getDriver().constructor.name).catch((error: unknown) => {
      isolator.close();
      throw error;
    });
    return isolator;
  }

  private constructor(
    em: EntityManager,
    private readonly interceptor: Interceptor,
    dialect: RollbackCapable,
  ) {
    this.connection = new PinnedConnection(interceptor.wire, dialect);
    this.pool = new SessionPool(dialect.inProcess || em.config.get('pool')?.max === 1);
    this.shared = new SharedTransaction(this.connection, this.pool);
    interceptor.add(this.router);

    // The application may close the ORM during a test, and the pool would wait forever for the pinned connection.
    const { scheduler } = this.shared;
    const [main] = interceptor.connections;
    const unpatch = patch(main, 'close', close => async force => {
      await scheduler.interrupt(() => this.rollBackBeforeClose());
      return close.call(main, force);
    });
    const unwatch = dialect.rollback.watchLocks?.(this.connection, scheduler.between, () => this.rollBackAll());
    this.restores = [unpatch, markCallbacks(main), () => unwatch?.()];
  }

  get tookTurns(): boolean {
    return this.shared.scheduler.tookTurns;
  }

  get refusal(): Error | undefined {
    return this.connection.refusals.first;
  }

  get uncommittedWrites(): number {
    return this.shared.writes;
  }

  sendDirectly<T>(work: (query: Query) => Promise<T>, commit: boolean): Promise<T> {
    return this.shared.scheduler.mutex.run(async () => {
      if (!commit) {
        this.connection.settings?.apply(INITIAL_SETTINGS);
        return work(this.connection.query).finally(() => (this.levels.length === 0 ? this.rollBackAll() : undefined));
      }
      await this.rollBackLevels();
      const { query, release } = await this.interceptor.wire.pin();
      return work(query).finally(release);
    });
  }

  begin(): Promise<void> {
    const { connection, pool, shared } = this;
    shared.scheduler.closed = shared.scheduler.tookTurns = false;
    return shared.scheduler.interrupt(async () => {
      const level: Level = { savepoint: undefined, sessions: pool.idleSessions, writes: shared.writes };
      this.levels.push(level);
      pool.restart(level.sessions);
      if (await this.holdsRows()) level.savepoint = connection.savepoint();
      else await this.rollBackAll();
      await connection.flushIfExposed();
    });
  }

  async settle(): Promise<void> {
    await this.shared.scheduler.interrupt(() => Promise.resolve());
    // The test's role and time zone must not change what is read.
    this.pool.restart(this.levels.at(-1)?.sessions ?? []);
  }

  end(): Promise<void> {
    const { connection, shared } = this;
    return shared.scheduler.interrupt(async () => {
      const level = this.levels.at(-1);
      try {
        if (!connection.loss) await this.rollBack(level?.savepoint);
      } finally {
        // If the real transaction is lost, the rows of the enclosing levels are lost too.
        this.lost ||= connection.loss !== undefined && this.levels.some(each => each.savepoint);
        if (connection.loss) await this.rollBackLevels();
        this.levels.pop();
        shared.writes = level?.writes ?? 0;
        shared.scheduler.closed = this.levels.length === 0;
        this.pool.restart(level?.sessions ?? []);
        if (!shared.scheduler.closed) await connection.flushIfExposed();
        this.connection.refusals.report();
      }
    });
  }

  release(): Promise<void> {
    return this.end();
  }

  close(): void {
    restoreAll(this.restores);
    this.interceptor.remove(this.router);
  }

  private readonly router: Router = () => {
    if (this.shared.scheduler.closed) return void this.connection.schemaMayHaveChanged();
    this.used = true;
    return this.shared;
  };

  private async holdsRows(): Promise<boolean> {
    return this.levels.some(level => level.savepoint) || (this.used && this.connection.mayHaveWritten());
  }

  private async rollBack(savepoint: Savepoint | undefined): Promise<void> {
    await this.shared.history.runPendingReplays(savepoint?.position ?? 0);
    if (!savepoint) return this.rollBackAll();
    await this.connection.rollBackTo(savepoint);
    this.connection.release(savepoint);
    await this.connection.runCleanups(savepoint.position);
  }

  private rollBackAll(): Promise<void> {
    this.used = false;
    this.shared.history.dropPendingReplays();
    return this.connection.end();
  }

  private rollBackLevels(): Promise<void> {
    for (const level of this.levels) level.savepoint = undefined;
    return this.rollBackAll();
  }

  /** Frees the pinned connection. If that discards rows, the test fails only when it sends another statement. */
  private async rollBackBeforeClose(): Promise<void> {
    const heldRows = await this.holdsRows();
    if (!this.connection.loss) await this.shared.history.runPendingReplays(0);
    await this.rollBackAll();
    if (heldRows)
      this.connection.loss = { problem: "The ORM was closed or reconnected, which rolled back the test's rows." };
  }
}
