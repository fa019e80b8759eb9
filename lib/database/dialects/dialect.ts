import type { CatalogDialect } from '../catalog/dialect.js';
import type { KeysDialect } from '../keys/dialect.js';
import type { LocationDialect } from '../location/dialect.js';
import type { ResetDialect } from '../reset/dialect.js';
import type { RollbackDialect } from '../rollback/dialect.js';
import type { SchemaDialect } from '../schema/dialect.js';
import type { WorkersDialect } from '../workers/dialect.js';
import type { DialectName } from '../../sql/tokens.js';

/** All that differs between kinds of database. A part is `undefined` where the feature is not supported. */
export interface Dialect {
  /** For the functions of `sql`. Other code asks for a capability instead. */
  readonly name: DialectName;
  /** The database runs inside this process, on one connection that takes one statement at a time. */
  readonly inProcess: boolean;
  /** The `schema` of an entity names another database on the server, which the guard and the catalog must cover too. */
  readonly schemasAreDatabases: boolean;
  readonly features: Features;
  readonly location: LocationDialect;
  readonly schema: SchemaDialect;
  readonly workers: WorkersDialect;
  readonly catalog: CatalogDialect | undefined;
  readonly rollback: RollbackDialect | undefined;
  readonly reset: ResetDialect | undefined;
  readonly keys: KeysDialect | undefined;
}

/** What saving entities and solving checks must know of a database. */
export interface Features {
  /** It stores documents: there is no SQL and no foreign key, keys are ObjectIds, and transactions are opt-in. */
  readonly storesDocuments: boolean;
  /** A foreign key with `deferMode` is checked at the commit. */
  readonly defersForeignKeys: boolean;
  /** After a failed statement, the transaction refuses all later ones until it is rolled back. */
  readonly abortsOnError: boolean;
  /** A plain multi-row `insert ... returning` is all that the driver's `nativeInsertMany` sends. */
  readonly insertsPlainly: boolean;
  /** `=` and `<` on text ignore case. */
  readonly comparesWithoutCase: boolean;
  /** `like` ignores case. */
  readonly likeIgnoresCase: boolean;
  /** `length()` counts bytes, not characters. */
  readonly lengthInBytes: boolean;
  /** Statements for generated keys that come from sequences. Otherwise the next key follows the highest stored one. */
  readonly sequences: SequenceStatements | undefined;
}

export interface SequenceStatements {
  /** An expression for the next key. Its parameters are the quoted table and the column. */
  readonly next: string;
  /** Moves the sequence past a key. Its parameters are the key, the quoted table and the column. */
  readonly movePast: string;
}
