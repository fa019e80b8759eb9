import { errors, type FactoryError } from '../../errors.js';
import type { Table } from '../catalog/tables.js';
import type { Query } from '../../sql/query.js';

/** How long a reset waits for a lock or for a connection. */
export const WAIT_SECONDS = 5;

/** A connection's settings before any test could change them. */
export interface InitialSettings {
  /** The schemas in which an unqualified name is looked up. */
  readonly path: readonly string[];
  /** The role under which a reset runs. */
  readonly role?: string;
  /** A statement that sets a connection's role and path back, beyond the current transaction. */
  readonly restore?: string;
}

/** A table whose rows are replaced. */
export interface Replacement {
  readonly table: Table;
  readonly inserts: readonly string[];
}

/** A foreign key, by the quoted names of its tables. */
export interface Reference {
  readonly child: string;
  readonly parent: string;
}

/** What differs between databases in a reset. Each `query` runs inside a transaction. */
export interface ResetDialect {
  /** An entity whose `schema` does not have its table is looked up on the path instead. */
  readonly schemaFallsBackToPath: boolean;
  /** Reads a version number that migration tools keep outside of tables. */
  readonly versionQuery?: string;
  /** A cheap query whose result changes whenever the list of tables, their columns or their foreign keys may have. */
  readonly catalogVersionQuery?: string;
  /** Leaves out tables that are known to be empty without being read. */
  mayHaveRows?(query: Query, tables: readonly Table[]): Promise<Table[]>;
  /** Digests rows as a journal of the first format did. Without it, that journal has the digest of `readDigests`. */
  readonly firstFormatDigest?: (rows: readonly string[]) => string;
  /** Undoes what a `replace` has left when its process was killed. Without it, the rollback has undone everything. */
  readonly repair?: (query: Query, tables: readonly Table[]) => Promise<void>;
  /** Statements that keep triggers on schema changes from firing for the rest of the transaction. */
  readonly muteDdlTriggers?: readonly string[];
  /** A query that gives a row if the table exists. */
  tableLookup(name: string): string;
  /** Runs a `create table`, and leaves a transaction open. Gives false if the user may not create tables. */
  createTable(query: Query, sql: string): Promise<boolean>;
  initialSettings(query: Query): Promise<InitialSettings>;
  /** Runs `work` so that it sees all rows, in one format, whatever the application has set on the connection. */
  withResetSettings<T>(query: Query, initial: InitialSettings, work: () => Promise<T>): Promise<T>;
  /** The foreign keys that are enforced even during `replace`. */
  activeReferences(query: Query): Promise<Reference[]>;
  /** Replaces all rows or none, and fires no trigger. */
  replace(query: Query, replacements: readonly Replacement[], tables: readonly Table[]): Promise<void>;
}

export async function runAll(query: Query, statements: readonly string[]): Promise<void> {
  for (const sql of statements) await query(sql);
}

export function danglingKey(child: string, parent: string, cause?: unknown): FactoryError {
  return errors.cannotIsolate(
    `The database was not reset: rows of "${child}" must stay, and they refer to rows of "${parent}" that would be gone.`,
    cause,
    `Add the entity of "${parent}" to \`keep\`, or delete those rows of "${child}".`,
  );
}
