import { errors } from '../../errors.js';
import { patch, type Restore } from '../../support/patch.js';
import type { EntityManager } from '../../orm/base/core.js';
import { NO_ISOLATION, type Isolator } from '../isolator.js';
import { Tap, type Router } from './wire/interceptor.js';
import type { Route } from './wire/wire.js';
import { ChangeReader } from './overlap/changes.js';
import type { StatementRules, TransactionContext } from './statement-rules.js';
import { MysqlRules } from '../dialects/mysql/statement-rules.js';
import { PostgresqlRules } from '../dialects/postgresql/statement-rules.js';
import { SqliteRules } from '../dialects/sqlite/statement-rules.js';
import { PinnedConnection, type Savepoint } from './pinned-connection.js';
import { ensurePlayable } from './playable.js';
import { SessionPool, type IdleSession } from './app-connections.js';
import { Settings } from '../dialects/postgresql/settings.js';
import { SharedTransaction } from './shared-transaction.js';
import { Verdict } from './refusals.js';
import type { DialectName } from '../../sql/dialect-name.js';
import { dialectOf } from '../dialects/index.js';

const RULES: Partial<Record<DialectName, new (stage: TransactionContext) => StatementRules>> = {
  postgresql: PostgresqlRules,
  sqlite: SqliteRules,
  mysql: MysqlRules,
};

interface Level {
  /** Absent when nothing was written before the level, so that it can be a transaction of its own. */
  savepoint: Savepoint | undefined;
  /** What the pool's sessions had set when it began. */
  readonly sessions: readonly IdleSession[];
}

export function supportsSharedTransaction(em: EntityManager): boolean {
  return dialectOf(em).name in RULES;
}

/** Isolation by rollback, at the connection, so that it holds for every EntityManager and raw client of the ORM. */
export class TransactionIsolator implements Isolator {
  lost = false;
  private readonly levels: Level[] = [];
  private readonly verdict = new Verdict();
  private readonly connection: PinnedConnection;
  private readonly pool: SessionPool;
  private readonly shared: SharedTransaction;
  private readonly unpatch: Restore;
  /** The application has asked for a connection since the real transaction began. */
  private used = false;

  static async open(em: EntityManager): Promise<Isolator> {
    if (Tap.isLeftToHost(em)) return NO_ISOLATION;
    const Rules = RULES[dialectOf(em).name];
    if (!Rules)
      throw errors.invalidInput(
        `'transaction' isolation needs PostgreSQL, SQLite or MySQL, so it cannot isolate ${em.getDriver().constructor.name}.`,
        "Use `isolation: 'delete'` or `'schema'`.",
      );
    const tap = await Tap.open(em);
    const isolator = new TransactionIsolator(em, tap, Rules);
    await ensurePlayable(em, tap).catch((error: unknown) => {
      isolator.close();
      throw error;
    });
    return isolator;
  }

  private constructor(
    em: EntityManager,
    private readonly tap: Tap,
    Rules: new (stage: TransactionContext) => StatementRules,
  ) {
    const { verdict } = this;
    const dialect = dialectOf(em);

    const connection = (this.connection = new PinnedConnection(tap.wire, dialect, verdict, !dialectOf(em).inProcess));
    const settings = new Settings(connection, verdict);
    const stage = { connection, settings, verdict, reader: new ChangeReader(connection, settings) };
    this.pool = new SessionPool(dialectOf(em).inProcess || em.config.get('pool')?.max === 1);
    this.shared = new SharedTransaction(stage, new Rules(stage), this.pool, () => this.settle());
    tap.add(this.router);

    // A pool does not close while a connection is out, and an application may close its ORM before we are done.
    const [main] = tap.connections;
    this.unpatch = patch(main, 'close', close => async force => {
      await this.shared.scheduler.interrupt(() => this.letGo());
      return close.call(main, force);
    });
  }

  get refusal(): Error | undefined {
    return this.verdict.refusal;
  }

  begin(): Promise<void> {
    const { connection, pool } = this;
    this.shared.closed = false;
    return this.shared.scheduler.interrupt(async () => {
      const level: Level = { savepoint: undefined, sessions: pool.idleSessions };
      this.levels.push(level);
      pool.restart(level.sessions);
      if (await this.holdsRows()) level.savepoint = connection.savepoint();
      else await this.rollBackAll();
      await this.settle();
    });
  }

  hold(): Promise<void> {
    return Promise.resolve();
  }

  end(): Promise<void> {
    const { connection, shared } = this;
    return shared.scheduler.interrupt(async () => {
      const level = this.levels.at(-1);
      try {
        if (!connection.loss) await this.rollBack(level?.savepoint);
      } finally {
        // Without its savepoint, a level takes those around it along.
        if (connection.loss) await this.giveUp();
        this.levels.pop();
        shared.closed = this.levels.length === 0;
        this.pool.restart(level?.sessions ?? []);
        await this.settle();
        this.verdict.deliver();
      }
    });
  }

  release(): Promise<void> {
    return this.end();
  }

  close(): void {
    this.unpatch();
    this.tap.remove(this.router);
  }

  private readonly router: Router = (): Route | undefined => {
    if (this.shared.closed) return void this.connection.schemaMayHaveChanged();
    this.used = true;
    return this.shared;
  };

  /** Where the application can reach the connection unseen, nothing of ours may wait for its next statement. */
  private settle(): Promise<unknown> | undefined {
    const isDue = this.tap.wire.isReachedDirectly && !this.shared.closed && !this.connection.loss;
    return isDue ? this.connection.flush() : undefined;
  }

  private async holdsRows(): Promise<boolean> {
    const { connection } = this;
    if (this.levels.some(level => level.savepoint)) return true;
    if (!this.used || !connection.active || connection.loss) return false;
    if (connection.dialect.name !== 'postgresql') return true;
    const [row] = await connection.query('select pg_catalog.txid_current_if_assigned() is not null as wrote');
    return row?.wrote === true;
  }

  private async rollBack(savepoint: Savepoint | undefined): Promise<void> {
    await this.shared.history.settleDoubts(savepoint?.position ?? 0);
    if (!savepoint) return this.rollBackAll();
    await this.connection.rollBackTo(savepoint);
    this.connection.release(savepoint);
    await this.connection.tidy(savepoint.position);
  }

  private rollBackAll(): Promise<void> {
    this.used = false;
    this.shared.history.dropDoubts();
    return this.connection.end();
  }

  private async giveUp(): Promise<void> {
    this.lost ||= this.levels.some(level => level.savepoint);
    for (const level of this.levels) level.savepoint = undefined;
    await this.rollBackAll();
  }

  /** Only a statement that comes after the closing misses the rows. */
  private async letGo(): Promise<void> {
    const heldRows = await this.holdsRows();
    if (!this.connection.loss) await this.shared.history.settleDoubts(0);
    await this.rollBackAll();
    if (heldRows)
      this.connection.loss = { problem: "The ORM was closed or reconnected, which rolled back the test's rows." };
  }
}
