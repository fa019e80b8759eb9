/** The rows that the database has for a model. */
export interface TableReader {
  readonly rowCount: number;
  /** Each set of the model's properties whose values must be unique together. */
  readonly unique: readonly (readonly string[])[];
  /** Whether a property is kept in a column that can be read. */
  stores(key: string): boolean;
  /** The values of some properties in every row, a page at a time. A relation gives its key. */
  read(keys: readonly string[]): AsyncIterable<readonly (readonly unknown[])[]>;
}

/** The property names from an entity down to one of its embeddables. Empty for the entity itself. */
export type EmbeddedPath = readonly string[];
