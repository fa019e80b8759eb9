import { AsyncLocalStorage } from 'node:async_hooks';
import type { TransactionEventBroadcaster } from '@mikro-orm/core';
import { recover } from '../../errors.js';
import { Mutex } from '../../support/mutex.js';
import { remember } from '../../support/values.js';
import { core, type EntityManager } from '../base/core.js';
import { saveFailure } from '../base/failures.js';
import { startRouting } from './routing.js';
import { dialectOf } from '../../database/dialects/index.js';

interface OpenTransaction {
  readonly em: EntityManager;
  readonly transaction: object;
  readonly events: TransactionEventBroadcaster;
  readonly unlock?: () => void;
}

const storage = new AsyncLocalStorage<TransactionScope>();
/** Savepoints of one transaction must not overlap, so the scopes inside it take turns. */
const turns = new WeakMap<object, Mutex>();

/**
 * Work that succeeds or fails as a whole. Its transaction begins with its first write; a scope inside another
 * becomes a savepoint. Hooks that run inside join the transaction through whichever EntityManager they use.
 */
export class TransactionScope {
  /** Each write commits at once, so that a custom `persist` in another process can see it. */
  autocommit = false;
  readonly depth: number;
  private closed = false;
  private hasLastingWrites = false;
  private exclusivity: Promise<() => void> | undefined;
  private readonly undos: (() => void)[] = [];
  private readonly opening = new Map<object, Promise<OpenTransaction>>();
  private readonly open = new Map<object, OpenTransaction>();
  /** The caller's own transactions, by driver. */
  private readonly bases = new Map<object, unknown>();

  private constructor(
    private readonly parent: TransactionScope | undefined,
    managers: readonly EntityManager[],
  ) {
    this.depth = (parent?.depth ?? 0) + 1;
    for (const em of managers) {
      const base: unknown = em.getTransactionContext() ?? parent?.bases.get(em.getDriver());
      if (base) this.bases.set(em.getDriver(), base);
    }
  }

  static current(): TransactionScope | undefined {
    let scope = storage.getStore();
    while (scope?.closed) scope = scope.parent;
    return scope;
  }

  /** `managers` are the caller's EntityManagers. A `trial` is rolled back even if it succeeds. */
  static async run<T>(
    managers: readonly EntityManager[],
    work: (scope: TransactionScope) => Promise<T> | T,
    trial = false,
  ): Promise<T> {
    const scope = new TransactionScope(TransactionScope.current(), managers);
    try {
      const result = await storage.run(scope, work, scope);
      await (trial ? scope.rollback() : scope.commit());
      return result;
    } catch (error) {
      await scope.rollback();
      throw recover(error);
    } finally {
      void scope.exclusivity?.then(release => release());
    }
  }

  /** Takes a lock that is held until the outermost scope ends, so that the next holder sees its committed rows. */
  async exclusive(em: EntityManager): Promise<void> {
    // The connection is taken before the lock, so that the lock's holder never waits for the pool.
    await this.transaction(em);
    await (this.parent
      ? this.parent.exclusive(em)
      : (this.exclusivity ??= remember(turns, em.getDriver(), () => new Mutex()).acquire()));
  }

  /** Whether `em` is in no transaction but the one that this scope began in. */
  covers(em: EntityManager): boolean {
    const own: unknown = em.getTransactionContext();
    return !own || own === this.bases.get(em.getDriver());
  }

  get isTransactional(): boolean {
    return this.open.size > 0;
  }

  /** Whether a failure takes back all that was written. */
  get isAtomic(): boolean {
    return !this.hasLastingWrites;
  }

  /** Notes a write that neither this scope nor one around it can roll back. */
  noteLastingWrite(): void {
    this.hasLastingWrites = true;
    this.parent?.noteLastingWrite();
  }

  sharesTransactionsWith(other: TransactionScope): boolean {
    return [...this.bases].every(([driver, base]) => other.bases.get(driver) === base);
  }

  /** Called if this scope, or one around it, fails. */
  onUndo(undo: () => void): void {
    this.undos.push(undo);
  }

  /** The transaction in which to write through `em`. */
  async transaction(em: EntityManager): Promise<unknown> {
    const driver = em.getDriver();
    const commitsAtOnce = this.autocommit && !this.parent && !this.opening.has(driver) && !this.bases.has(driver);
    if (commitsAtOnce || !this.covers(em) || !usesTransactions(em)) {
      this.noteLastingWrite();
      return em.getTransactionContext();
    }
    return (await remember(this.opening, driver, () => this.begin(em))).transaction;
  }

  private async begin(em: EntityManager): Promise<OpenTransaction> {
    const driver = em.getDriver();
    const base: unknown = this.bases.get(driver);
    const joinsParent = this.parent && this.parent.bases.get(driver) === base;
    const outer: unknown = joinsParent ? await this.parent.transaction(em) : base;
    const unlock = outer ? await remember(turns, outer, () => new Mutex()).acquire() : undefined;
    try {
      startRouting(em, TransactionScope.ambient);
      const events = new core.TransactionEventBroadcaster(em, { topLevelTransaction: !outer });
      const sessionContext = (
        em as unknown as { getTransactionSessionContext?(): never }
      ).getTransactionSessionContext?.();
      const transaction = (await em
        .getConnection('write')
        .begin({ ctx: outer, eventBroadcaster: events, sessionContext })) as object;
      const opened = { em, transaction, events, unlock };
      this.open.set(driver, opened);
      return opened;
    } catch (error) {
      unlock?.();
      throw error;
    }
  }

  private async commit(): Promise<void> {
    this.closed = true;
    for (const [driver, { em, transaction, events, unlock }] of this.open) {
      try {
        await em.getConnection('write').commit(transaction, events);
      } catch (error) {
        throw saveFailure(error, this.isAtomic);
      }
      // The transaction of another database may still fail to commit.
      this.hasLastingWrites = true;
      this.open.delete(driver);
      unlock?.();
    }
    if (this.parent) for (const undo of this.undos) this.parent.onUndo(undo);
  }

  private async rollback(): Promise<void> {
    this.closed = true;
    await Promise.allSettled(this.opening.values());
    for (const { em, transaction, events, unlock } of this.open.values()) {
      // If this fails too, the connection is gone, and the first error says why.
      await em
        .getConnection('write')
        .rollback(transaction, events)
        .catch(() => undefined);
      unlock?.();
    }
    this.open.clear();
    for (const undo of this.undos.splice(0).reverse()) undo();
  }

  /** The transaction for a statement that names `given`: that of the innermost scope, unless it has another of its own. */
  private static ambient(this: void, driver: object, given: unknown): unknown {
    for (let scope = TransactionScope.current(); scope; scope = scope.parent) {
      const opened = scope.closed ? undefined : scope.open.get(driver);
      if (opened) return !given || given === scope.bases.get(driver) ? opened.transaction : given;
    }
    return given;
  }
}

function usesTransactions(em: EntityManager): boolean {
  if (em.config.get('disableTransactions') || !em.getPlatform().supportsTransactions()) return false;
  // MongoDB has them on replica sets only, which users announce with this option.
  return !dialectOf(em).features.storesDocuments || em.config.get('implicitTransactions') === true;
}
