import type { TryLock } from './locks.js';
import type { Mark } from '../schema/mark.js';

export interface ListedCopy {
  readonly name: string;
  readonly mark: Mark | undefined;
  /** Its name is that of the source with a suffix. */
  readonly isNamedAfter: boolean;
}

/** A server's record of its transactions, which can spare reading a database to learn that nobody has changed it. */
export interface History {
  now(): Promise<string>;
  /** True only if it is certain that nothing but the marks of copies has been committed since, in any database. */
  isQuietSince(moment: string): Promise<boolean>;
}

/** Where databases are kept: a server, or the file system. */
export interface Host {
  readonly tryLock: TryLock;
  readonly history?: History;
  /** `drop` ends the connections to a copy. Otherwise it leaves a copy that another process has open. */
  readonly endsConnections: boolean;
  /** A name that the host takes, and that differs for each source and suffix. */
  nameFor(source: string, suffix: string): string;
  /** Whether the name is free, or that of a copy which nobody is connected to. Ask while holding its lock. */
  isAvailable(name: string): Promise<boolean>;
  markOf(name: string): Promise<Mark | undefined>;
  /** The copies that may be of `source`, finished or not. */
  listCopies(source: string): Promise<ListedCopy[]>;
  /** Refuses an ORM that would reach shared data from a copy. It is connected to the configured database. */
  ensureCopyable(): Promise<void>;
  /** What `rewind` must be told about the database that the ORM is on, and what no `DatabaseState` covers. */
  counters(): Promise<string>;
  /** Takes back the keys that were generated in the copy, which the ORM is on. */
  rewind(source: string, name: string, counters: string): Promise<void>;
  /** The ORM is connected to `source` when this is called, and may be closed afterwards. Says whether the copy is whole. */
  copy(source: string, name: string): Promise<boolean>;
  /** Drops what `isAvailable` allowed or `copy` made, if it is there. */
  drop(name: string): Promise<void>;
  close(): Promise<void>;
}

export { COPY_MARK, isCopy } from '../schema/mark.js';
