import type { Connection } from '@mikro-orm/core';
import { errors } from '../../errors.js';
import { patch, restoreAll, type Restore } from '../../support/patch.js';
import { isVersion6, type EntityManager } from '../core.js';
import { connectionsOf, dialectOf } from '../dialect.js';
import type { Isolator } from './isolator.js';
import { tapKnex } from './knex-wire.js';
import { tapKysely } from './kysely-wire.js';
import { admitStatement } from './late-work.js';
import { PinnedConnection } from './pinned-connection.js';
import { SharedTransaction } from './shared-transaction.js';

interface Level {
  /** Absent when nothing was written before the level, so that it can be a transaction of its own. */
  readonly savepoint?: string;
}

export function supportsSharedTransaction(em: EntityManager): boolean {
  return ['postgresql', 'sqlite', 'mysql'].includes(dialectOf(em));
}

/** Isolation by rollback, at the connection, so that it holds for every EntityManager and raw client of the ORM. */
export class TransactionIsolator implements Isolator {
  private readonly levels: Level[] = [];
  private readonly connection: PinnedConnection;
  private readonly shared: SharedTransaction;
  private readonly restores: Restore[];

  static async open(em: EntityManager): Promise<TransactionIsolator> {
    if (!supportsSharedTransaction(em))
      throw errors.invalidInput(
        "'transaction' isolation needs PostgreSQL, SQLite or MySQL.",
        "Use `isolation: 'delete'` or `'schema'`.",
      );
    await em.getConnection('write').ensureConnection();
    return new TransactionIsolator(em);
  }

  private constructor(em: EntityManager) {
    const connections = connectionsOf(em) as [Connection, ...Connection[]];
    const wire = (isVersion6() ? tapKnex : tapKysely)(connections, () => {
      if (this.levels.length === 0) return undefined;
      admitStatement();
      return this.shared.session();
    });
    this.connection = new PinnedConnection(wire, dialectOf(em));
    this.shared = new SharedTransaction(em, this.connection);
    // A pool does not close while a connection is out, and an application may close its ORM before we are done.
    const unpinOnClose = patch(connections[0], 'close', close => async force => {
      this.levels.fill({});
      await this.shared.interrupt(() => this.rollBackAll());
      return close.call(connections[0], force);
    });
    this.restores = [wire.restore, unpinOnClose];
  }

  begin(): Promise<void> {
    return this.shared.interrupt(async () => {
      if (!this.shared.wrote) await this.connection.end();
      this.levels.push({ savepoint: this.shared.wrote ? this.connection.savepoint() : undefined });
    });
  }

  hold(): Promise<void> {
    return Promise.resolve();
  }

  end(): Promise<void> {
    return this.shared.interrupt(async () => {
      const savepoint = this.levels.at(-1)?.savepoint;
      try {
        if (savepoint === undefined) return await this.rollBackAll();
        await this.connection.rollBackTo(savepoint);
        this.connection.queue(`release savepoint ${savepoint}`);
      } finally {
        this.levels.pop();
      }
    });
  }

  release(): Promise<void> {
    return this.end();
  }

  private rollBackAll(): Promise<void> {
    this.shared.wrote = false;
    return this.connection.end();
  }

  close(): void {
    restoreAll(this.restores);
  }
}
