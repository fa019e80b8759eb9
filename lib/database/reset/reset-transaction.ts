import { errors, FactoryError } from '../../errors.js';
import { messageOf } from '../../support/values.js';
import { otherDatabasesOf } from '../catalog/names.js';
import { listTables, type Table } from '../catalog/tables.js';
import type { EntityManager, EntityMetadata } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { PATIENCE_SECONDS, type Backend, type Home } from './backend.js';
import { treatmentsOf, type Treatment } from './mapping.js';
import { reset as mysql } from '../dialects/mysql/reset.js';
import { reset as postgresql } from '../dialects/postgresql/reset.js';
import { reset as sqlite } from '../dialects/sqlite/reset.js';
import type { Query } from '../../sql/query.js';
import type { DialectName } from '../../sql/dialect-name.js';
import { dialectOf } from '../dialects/index.js';
import type { Dialect } from '../dialects/dialect.js';

const BACKENDS: Partial<Record<DialectName, Backend>> = { postgresql, sqlite, mysql };

/** Asked once in a run, since later a test may have changed the connection. */
const homes = new WeakMap<EntityManager, Home>();

/** One transaction, and the tables as the catalog has them at its start. */
export interface ResetTransaction {
  readonly run: Query;
  readonly dialect: Dialect;
  readonly backend: Backend;
  readonly tables: readonly Table[];
  tablesThatAre(...treatments: Treatment[]): Table[];
}

export function hasCatalog(em: EntityManager): boolean {
  return dialectOf(em).name in BACKENDS;
}

/** The way to one database for its resets. */
export class ResetTransactions {
  constructor(
    readonly em: EntityManager,
    /** Those of all ORMs on this database. */
    private readonly ems: readonly EntityManager[],
    private readonly kept: readonly EntityMetadata[],
  ) {}

  /** Only the connection, for work that needs no list of tables. */
  async connect<T>(work: (run: Query, home: Home) => Promise<T>): Promise<T> {
    const { em, backend } = this;
    const connection = em.getConnection('write');
    const transaction = await this.begin();
    const run: Query = sql => query(em, sql, [], transaction);
    try {
      const home = homes.get(em) ?? (await backend.home(run));
      homes.set(em, home);
      const result = await backend.session(run, home, () => work(run, home));
      await connection.commit(transaction);
      return result;
    } catch (error) {
      // On a broken connection the rollback fails too, and says less.
      await Promise.allSettled([connection.rollback(transaction)]);
      throw explained(error);
    }
  }

  open<T>(work: (session: ResetTransaction) => Promise<T>): Promise<T> {
    return this.connect(async (run, { path }) => {
      const dialect = dialectOf(this.em);
      const tables = await listTables(run, dialect, this.ems.flatMap(otherDatabasesOf));
      const treatments = treatmentsOf(tables, this.ems, this.kept, path);
      const tablesThatAre = (...wanted: Treatment[]): Table[] =>
        tables.filter(table => wanted.some(each => each === treatments.get(table)));
      return work({ run, dialect, backend: this.backend, tables, tablesThatAre });
    });
  }

  private get backend(): Backend {
    return BACKENDS[dialectOf(this.em).name] as Backend;
  }

  /** A pool waits for ever for a connection that a test has not given back. */
  private async begin(): Promise<object> {
    const connection = this.em.getConnection('write');
    await connection.ensureConnection();
    const beginning = connection.begin() as Promise<object>;
    const patience = AbortSignal.timeout(PATIENCE_SECONDS * 2000);
    const expired = new Promise<undefined>(resolve => patience.addEventListener('abort', () => resolve(undefined)));
    const transaction = await Promise.race([beginning, expired]);
    if (transaction) return transaction;
    void Promise.allSettled([beginning.then(late => connection.rollback(late))]);
    throw errors.cannotIsolate(
      'The database was not reset: no connection of the pool became free.',
      undefined,
      'Let each test end the streams that it opens, and give back the connections that it takes.',
    );
  }
}

function explained(error: unknown): FactoryError {
  if (error instanceof FactoryError) return error;
  // Knex puts the statement, with all its rows, before the database's words.
  const message = messageOf(error).replace(/^.{200,} - /s, '');
  return errors.cannotIsolate(`The database was not reset: ${message}`, error, wayOut(message));
}

function wayOut(message: string): string {
  const skip = "name the tables that a reset must leave alone in MikroORM's `schemaGenerator.skipTables`.";
  if (/lock (wait )?timeout|is locked|within a transaction/i.test(message))
    return 'A transaction is still open on another connection or in raw SQL. End it before the test ends.';
  if (message.includes('log_bin_trust_function_creators'))
    return `A reset creates triggers again, which needs SUPER while the binary log is on. Set \`log_bin_trust_function_creators = 1\` on the server, or ${skip}`;
  if (/SET[ _]USER|SET_ANY_DEFINER/.test(message))
    return `A reset creates triggers again under their definer. Connect as that user, grant the privilege, or ${skip}`;
  const denied = /\b([A-Z]+) command denied/.exec(message)?.[1];
  return denied
    ? `Grant ${denied} on the database to this user, or ${skip}`
    : `Connect as the owner of the tables, or ${skip}`;
}
