import { errors, type FactoryError } from '../../errors.js';
import type { Table } from '../catalog/tables.js';
import type { Query } from '../../sql/query.js';

/** How long a reset waits for a lock or for a connection. */
export const PATIENCE_SECONDS = 5;

/** How a connection stood before any test could change it. */
export interface Home {
  /** The schemas in which a name without one is looked up. */
  readonly path: readonly string[];
  /** The role that a reset takes. */
  readonly role?: string;
  /** A statement that gives a connection its first role and path for good. */
  readonly wayBack?: string;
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

/** What a reset does differently on each database. `run` is always inside a transaction. */
export interface Backend {
  home(run: Query): Promise<Home>;
  /** Runs `work` so that it sees all rows, in one format, whatever the application has left on the connection. */
  session<T>(run: Query, home: Home, work: () => Promise<T>): Promise<T>;
  /** The foreign keys that act even during `replace`. */
  activeReferences(run: Query): Promise<Reference[]>;
  /** Replaces all rows or none, and fires no trigger. */
  replace(run: Query, replacements: readonly Replacement[], tables: readonly Table[]): Promise<void>;
  /** Undoes what a `replace` that was killed has left. */
  repair?(run: Query, tables: readonly Table[]): Promise<void>;
}

export async function runAll(run: Query, statements: readonly string[]): Promise<void> {
  for (const sql of statements) await run(sql);
}

export function danglingKey(child: string, parent: string, cause?: unknown): FactoryError {
  return errors.cannotIsolate(
    `The database was not reset: rows of "${child}" must stay, and they refer to rows of "${parent}" that would be gone.`,
    cause,
    `Add the entity of "${parent}" to \`keep\`, or delete those rows of "${child}".`,
  );
}
