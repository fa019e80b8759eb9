import { errors, FactoryError } from '../../errors.js';
import { messageOf } from '../../support/values.js';
import { otherDatabasesOf } from '../catalog/names.js';
import { listTables, type Table } from '../catalog/tables.js';
import type { EntityManager, EntityMetadata } from '../../orm/base/core.js';
import { query } from '../../orm/base/connections.js';
import { WAIT_SECONDS, type InitialSettings, type Reference, type ResetDialect } from './dialect.js';
import { treatmentsOf, type Treatment } from './mapping.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';
import type { Reader } from '../catalog/dialect.js';

/** Read once in a run, since later a test may have changed the connection. */
const initialSettings = new WeakMap<EntityManager, InitialSettings>();

/** One transaction, and the tables as the catalog has them at its start. */
export interface ResetTransaction extends Reader {
  readonly em: EntityManager;
  readonly reset: ResetDialect;
  readonly tables: readonly Table[];
  tablesThatAre(...treatments: Treatment[]): Table[];
  activeReferences(): Promise<readonly Reference[]>;
}

/** What was read from the catalog. It holds as long as the catalog has this version. */
interface KnownCatalog {
  readonly version: unknown;
  readonly tables: readonly Table[];
  references?: readonly Reference[];
}

export function hasCatalog(em: EntityManager): boolean {
  return dialectOf(em).reset !== undefined;
}

/** Opens the transactions in which one database is reset. Its dialect must support resets. */
export class ResetTransactions {
  readonly reset: ResetDialect;
  private known: KnownCatalog | undefined;

  constructor(
    readonly em: EntityManager,
    /** The EntityManagers of all ORMs on this database. */
    private readonly ems: readonly EntityManager[],
    private readonly kept: readonly EntityMetadata[],
  ) {
    this.reset = dialectOf(em).reset as ResetDialect;
  }

  /** Opens a transaction for work that needs no list of tables. */
  async connect<T>(work: (query: Query, initial: InitialSettings) => Promise<T>): Promise<T> {
    const { em, reset } = this;
    const connection = em.getConnection('write');
    const transaction = await this.begin();
    const send: Query = (sql, params) => query(em, sql, params, transaction);
    try {
      const initial = initialSettings.get(em) ?? (await reset.initialSettings(send));
      initialSettings.set(em, initial);
      const result = await reset.withResetSettings(send, initial, () => work(send, initial));
      await connection.commit(transaction);
      return result;
    } catch (error) {
      // On a broken connection the rollback fails too, with a less useful error.
      await Promise.allSettled([connection.rollback(transaction)]);
      throw explained(error);
    }
  }

  open<T>(work: (transaction: ResetTransaction) => Promise<T>): Promise<T> {
    return this.connect(async (send, { path }) => {
      const { em, reset } = this;
      const catalog = await this.readCatalog(send);
      const { tables } = catalog;
      const treatments = treatmentsOf(tables, this.ems, this.kept, path);
      const tablesThatAre = (...wanted: Treatment[]): Table[] =>
        tables.filter(table => wanted.some(each => each === treatments.get(table)));
      const activeReferences = async () => (catalog.references ??= await reset.activeReferences(send));
      return work({ em, query: send, dialect: dialectOf(em), reset, tables, tablesThatAre, activeReferences });
    });
  }

  private async readCatalog(send: Query): Promise<KnownCatalog> {
    const { catalogVersionQuery } = this.reset;
    // The version is read first, so a change that comes between the two queries is seen next time.
    const version = catalogVersionQuery && (await send(catalogVersionQuery))[0]?.version;
    if (version && version === this.known?.version) return this.known;
    const tables = await listTables({ query: send, dialect: dialectOf(this.em) }, this.ems.flatMap(otherDatabasesOf));
    return (this.known = { version, tables });
  }

  /** A pool waits for ever for a connection that a test has not given back. */
  private async begin(): Promise<object> {
    const connection = this.em.getConnection('write');
    await connection.ensureConnection();
    const beginning = connection.begin() as Promise<object>;
    const timeout = AbortSignal.timeout(WAIT_SECONDS * 2000);
    const expired = new Promise<undefined>(resolve => timeout.addEventListener('abort', () => resolve(undefined)));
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
  // Knex puts the statement, with all its rows, before the database's message.
  const message = messageOf(error).replace(/^.{200,} - /s, '');
  return errors.cannotIsolate(`The database was not reset: ${message}`, error, adviceFor(message));
}

function adviceFor(message: string): string {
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
