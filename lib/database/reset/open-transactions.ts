/**
 * A transaction that a test leaves open would hold its locks and its connection against the reset. Knex and Kysely do not
 * list theirs, so this watches Knex's client and Kysely's query executor, through which MikroORM's go too.
 */
import type { Connection, Transaction } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import { patch, restoreAll, type Restore } from '../../support/patch.js';
import { isVersion6, type EntityManager } from '../../orm/base/core.js';
import { keyOf } from '../rollback/wire/knex-client.js';
import { raw, transactionMethodsOf } from '../rollback/wire/kysely-connection.js';
import { junctionOf } from '../rollback/wire/client-routing.js';
import { hasCatalog } from './reset-transaction.js';

type Rollbacks = Set<() => Promise<unknown>>;

interface KnexClient {
  readonly pool?: object;
  readonly config: object;
  transaction: (this: KnexClient, ...args: unknown[]) => KnexTransaction;
}

interface KnexTransaction extends PromiseLike<unknown> {
  readonly transactor?: { rollback(): PromiseLike<unknown> };
  isCompleted(): boolean;
}

interface Link {
  executeQuery(query: { sql: string }, ...rest: unknown[]): Promise<unknown>;
}

interface Executor {
  readonly adapter: object;
  provideConnection: (
    this: Executor,
    consumer: (link: Link) => Promise<unknown>,
    options?: unknown,
  ) => Promise<unknown>;
}

export class OpenTransactions {
  private readonly rollbacks: Rollbacks = new Set();
  readonly restore: Restore;

  constructor(em: EntityManager) {
    const watch = !hasCatalog(em) ? watchConnection : isVersion6() ? watchKnex : watchKysely;
    this.restore = watch(em.getConnection('write'), this.rollbacks);
  }

  /** All at once, since one may wait for another's lock. One that fails has lost its connection, and its locks with it. */
  async rollBack(): Promise<void> {
    const rollbacks = [...this.rollbacks];
    this.rollbacks.clear();
    await Promise.allSettled(rollbacks.map(rollBack => rollBack()));
  }
}

function isGuestOf(connection: Connection, client: object): boolean {
  return junctionOf(client)?.connections[0] === connection;
}

function watchKnex(connection: Connection, rollbacks: Rollbacks): Restore {
  const client = (): KnexClient => (connection as unknown as { getKnex(): { client: KnexClient } }).getKnex().client;
  return patch(
    Object.getPrototypeOf(client()) as KnexClient,
    'transaction',
    begin =>
      function (...args) {
        const transaction = begin.apply(this, args);
        if (!this.pool || (this.pool !== client().pool && !isGuestOf(connection, keyOf(this)))) return transaction;
        const rollBack = async (): Promise<unknown> => transaction.isCompleted() || transaction.transactor?.rollback();
        const forget = (): boolean => rollbacks.delete(rollBack);
        rollbacks.add(rollBack);
        transaction.then(forget, forget);
        return transaction;
      },
  );
}

function watchKysely(connection: Connection, rollbacks: Rollbacks): Restore {
  const executor = (): Executor =>
    (connection as unknown as { getClient(): { getExecutor(): Executor } }).getClient().getExecutor();
  const lent = new WeakSet<Link>();
  return patch(
    Object.getPrototypeOf(executor()) as Executor,
    'provideConnection',
    provide =>
      async function (consumer, options) {
        const isOurs = (): boolean =>
          isGuestOf(connection, this.adapter) ||
          (Boolean(Reflect.get(connection, 'connected')) && executor().adapter === this.adapter);
        let outcome: Promise<unknown> | undefined;
        const lend = (link: Link): Promise<unknown> => {
          // A guest is known only once it has asked for a connection.
          if (lent.has(link) || !isOurs()) return (outcome = consumer(link));
          const { loan, rollBack, recalled } = lease(link, rollbacks);
          lent.add(loan);
          outcome = consumer(loan);
          return Promise.race([outcome, recalled]).finally(() => rollbacks.delete(rollBack));
        };
        await provide.call(this, lend, options);
        return outcome;
      },
  );
}

/** A connection that can be taken back from a transaction, which is refused from then on. */
function lease(
  link: Link,
  rollbacks: Rollbacks,
): { loan: Link; rollBack: () => Promise<unknown>; recalled: Promise<void> } {
  let ended = false;
  let giveBack: () => void;
  const recalled = new Promise<void>(resolve => (giveBack = resolve));
  const rollBack = (): Promise<unknown> => {
    ended = true;
    return link.executeQuery(raw('rollback')).finally(giveBack);
  };
  const executeQuery: Link['executeQuery'] = async (query, ...rest) => {
    if (ended && /^rollback/i.test(query.sql)) return { rows: [] };
    if (ended)
      throw errors.cannotIsolate(
        'This transaction belongs to a test that has ended, and was rolled back.',
        undefined,
        'Await it in the test that begins it.',
      );
    if (/^\s*(begin|start transaction)/i.test(query.sql)) rollbacks.add(rollBack);
    return link.executeQuery(query, ...rest);
  };
  const methods = transactionMethodsOf(link);
  const get = (target: Link, key: string | symbol): unknown => {
    const sql = methods?.get(key as symbol);
    if (sql) return () => executeQuery(raw(sql));
    const value: unknown = key === 'executeQuery' ? executeQuery : Reflect.get(target, key);
    return typeof value === 'function' ? value.bind(target) : value;
  };
  return { loan: new Proxy(link, { get }), rollBack, recalled };
}

function watchConnection(connection: Connection, rollbacks: Rollbacks): Restore {
  const known = new WeakMap<object, () => Promise<void>>();
  const forget = (transaction: Transaction): void => {
    const rollBack = known.get(transaction as object);
    if (rollBack) rollbacks.delete(rollBack);
  };
  const restores = [
    patch(connection, 'begin', begin => async options => {
      const transaction = (await begin.call(connection, options)) as object;
      if (options?.ctx || 'savepointName' in transaction) return transaction;
      const rollBack = (): Promise<void> => connection.rollback(transaction);
      known.set(transaction, rollBack);
      rollbacks.add(rollBack);
      return transaction;
    }),
    ...(['commit', 'rollback'] as const).map(method =>
      patch(connection, method, finish => async (transaction, ...rest) => {
        await finish.call(connection, transaction, ...rest);
        forget(transaction);
      }),
    ),
  ];
  return () => restoreAll(restores);
}
