import type { Query } from '../../sql/query.js';
import type { Data } from '../../support/values.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Column, Table } from './tables.js';

/** The part of a database's state that is not its structure. */
export interface ContentsState {
  /** Is `undefined` if the user cannot see all rows. */
  readonly rows: unknown[] | undefined;
  readonly counters: unknown[];
}

/** A way to query a database, such as a reset's transaction. */
export interface Reader {
  readonly query: Query;
  readonly dialect: Dialect;
}

/**
 * What differs between databases in reading tables and rows. Marks, seals and the journal store digests of these
 * results, so a change in a result makes a database of ours look as if someone else had changed it.
 */
export interface CatalogDialect {
  /** What an insert needs before `values` to give an identity column a value. */
  readonly identityOverride: string;
  /** The SQL for a row's hash as a number. Without it, the rows are read and hashed in this process. */
  readonly rowHash: ((columns: readonly Column[]) => string) | undefined;
  /** The SQL for a row's values as one text of literals. It gives NULL for a row that is too large. */
  rowText(columns: readonly Column[]): string;
  /** The SQL for a value as people read it. Past `longest` characters, it has only a short sign of the rest. */
  readableText(column: Column, longest: number): string;
  /** The columns of a table's primary key, in order, as rows with a `name`. */
  primaryKey(query: Query, table: Table): Promise<Data[]>;
  /** Every object, as rows with the fields of an `Item`. */
  listItems(query: Query, namedSchemas: readonly string[]): Promise<Data[]>;
  /** Every table that stores rows and that the user may read. */
  listTables(query: Query, otherDatabases: readonly string[]): Promise<Table[]>;
  /** Values that change with any definition or setting, also with those that `listItems` leaves out. */
  structureState(query: Query): Promise<unknown[]>;
  contentsState(reader: Reader): Promise<ContentsState>;
}

export function requireCatalog({ catalog, name }: Dialect): CatalogDialect {
  if (!catalog) throw new Error(`The catalog of a database of the kind "${name}" cannot be read.`);
  return catalog;
}
