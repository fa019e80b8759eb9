import type { MikroORM } from '../../orm/base/core.js';
import type { Query } from '../../sql/query.js';
import type { Mark } from '../schema/mark.js';
import type { Locks } from './locks.js';

/** What differs between databases in marks, locks and copies. */
export interface WorkersDialect {
  readonly marks: MarkStore | undefined;
  /** Opens the host that copies the ORM's configured database. */
  readonly openHost: Opener<Host> | undefined;
  /** Locks through the configured database, which must exist. That needs no privilege. */
  readonly openLocks: Opener<Locks> | undefined;
  /** With this, a worker gets no copy but an empty database of a random name, which this drops afterwards. */
  readonly dropTemporary?: (orm: MikroORM, name: string) => Promise<void>;
}

/** Gives nothing if this database, such as one in memory, does not allow it. */
type Opener<T> = (orm: MikroORM, dbName: string) => Promise<T | undefined> | T | undefined;

/** Stores the mark of the database that `run` is connected to. */
export interface MarkStore {
  read(run: Query): Promise<Mark | undefined>;
  write(run: Query, mark: Mark): Promise<void>;
}

export interface ListedCopy {
  readonly name: string;
  readonly mark: Mark | undefined;
  /** Its name is that of the source with a suffix. */
  readonly isNamedAfter: boolean;
}

/** A server's record of its transactions. It can show that a database is unchanged without reading its tables. */
export interface History {
  now(): Promise<string>;
  /** True only if it is certain that nothing but the marks of copies has been committed since, in any database. */
  isQuietSince(moment: string): Promise<boolean>;
  /** Whether a session holds a lock in the database, as each open transaction that has used a table does. */
  hasLocks(name: string): Promise<boolean>;
}

/** Keeps the copies of one configured database, on a server or in the file system. */
export interface Host extends Locks {
  /** The configured database, as a name on the server or the path of a file. */
  readonly source: string;
  readonly history?: History;
  /** `drop` ends the connections to a copy. Otherwise it leaves a copy that another process has open. */
  readonly endsConnections: boolean;
  /** What to drop from a template is listed in its source, since a copy may not show which objects are the older ones. */
  readonly listsDropsInSource: boolean;
  /** A name that is valid on the host, and that differs for each source and suffix. */
  nameFor(suffix: string): string;
  /** Gives nothing unless the name is free, or that of a copy which nobody is connected to. Ask while holding its lock. */
  ifAvailable(name: string): Promise<{ mark?: Mark } | undefined>;
  markOf(name: string): Promise<Mark | undefined>;
  /** The copies that may be of `source`, finished or not. */
  listCopies(): Promise<ListedCopy[]>;
  /** Throws if the ORM, which is on the configured database, would reach data outside its copy. */
  ensureCopyable?(): Promise<void> | void;
  /** The positions of the sequences in the ORM's database, for `rewind`. No `DatabaseState` covers them. */
  counters?(): Promise<string>;
  /** Sets the key counters of the copy, which the ORM is on, back to those of `from`. A rollback does not do that. */
  rewind?(from: string, name: string, counters: string): Promise<void>;
  /** The ORM is on `from` when this is called, and may be closed afterwards. Returns whether the copy is complete. */
  copy(from: string, name: string): Promise<boolean>;
  /** Drops a copy, if it exists. Only for a name that `ifAvailable` allowed or `copy` made. */
  drop(name: string): Promise<void>;
}
