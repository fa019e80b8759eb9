import type { FactoryName } from './names.js';

/** How many rows to add, by the name of a factory or an entity. */
export type PopulateCounts = { readonly [Name in FactoryName as Name | Uncapitalize<Name>]?: number };

/** How far `populate` has come. */
export interface PopulateProgress {
  /** The factory whose rows were just written. */
  readonly name: string;
  /** How many of the rows that were asked for are written. */
  readonly done: number;
  readonly total: number;
}

/** The options of `populate`. */
export interface PopulateOptions {
  /** Writes plain rows as `insert` does, and keeps only their keys in memory. */
  readonly bulk?: boolean;
  /** The count for every entity that the call does not name. */
  readonly others?: number;
  /** Called after each chunk of rows. */
  readonly onProgress?: (progress: PopulateProgress) => void;
}

/** What `populate` has added. */
export interface Populated {
  /** The number of new rows by the name of their entity, and for a pivot table by its relation, as in `Post.tags`. */
  readonly rows: Readonly<Record<string, number>>;
}
