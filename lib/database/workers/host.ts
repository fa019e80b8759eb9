import { createHash } from 'node:crypto';
import type { Locks } from './locks.js';
import type { Mark } from '../schema/mark.js';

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

/** Where databases are kept: a server, or the file system. */
export interface Host extends Locks {
  readonly history: History | undefined;
  /** `drop` ends the connections to a copy. Otherwise it leaves a copy that another process has open. */
  readonly endsConnections: boolean;
  /** What to drop from a template is listed in its source, since a copy may not show which objects are the older ones. */
  readonly listsDropsInSource: boolean;
  /** A name that is valid on the host, and that differs for each source and suffix. */
  nameFor(source: string, suffix: string): string;
  /** Whether the name is free, or that of a copy which nobody is connected to. Ask while holding its lock. */
  isAvailable(name: string): Promise<boolean>;
  markOf(name: string): Promise<Mark | undefined>;
  /** The copies that may be of `source`, finished or not. */
  listCopies(source: string): Promise<ListedCopy[]>;
  /** Throws if the ORM, which is on the configured database, would reach data outside its copy. */
  ensureCopyable(): Promise<void>;
  /** The positions of the sequences in the ORM's database, for `rewind`. No `DatabaseState` covers them. */
  counters(): Promise<string>;
  /** Sets the key counters of the copy, which the ORM is on, back to their start. A rollback does not do that. */
  rewind(source: string, name: string, counters: string): Promise<void>;
  /** The ORM is on `source` when this is called, and may be closed afterwards. Returns whether the copy is complete. */
  copy(source: string, name: string): Promise<boolean>;
  /** Drops a copy, if it exists. Only for a name that `isAvailable` allowed or `copy` made. */
  drop(name: string): Promise<void>;
}

/** The fingerprint tells a copy from a database that we made for someone who configured that very name. */
export const COPY_MARK: Mark = { made: 'database', fingerprint: 'copy' };

export function isCopy(mark: Mark | undefined): boolean {
  return mark?.made === COPY_MARK.made && mark.fingerprint === COPY_MARK.fingerprint;
}

/** PostgreSQL cuts longer names short, which could give two workers the same. MySQL refuses them. */
const LONGEST_ON_SERVER = 63;

/** How a name begins that `fitted` has shortened. */
export const SHORTENED = /^test_[\da-f]{12}_/;

export function nameOnServer(source: string, suffix: string): string {
  return fitted(`${source}_${suffix}`, LONGEST_ON_SERVER);
}

/** A name of at most `bytes` bytes. One that had to be shortened keeps its end, and begins with `test_` to pass the guard. */
export function fitted(name: string, bytes: number): string {
  if (Buffer.byteLength(name) <= bytes) return name;
  const head = `test_${createHash('sha1').update(name).digest('hex').slice(0, 12)}_`;
  const tail = Array.from(name).slice(-40);
  while (Buffer.byteLength(head + tail.join('')) > bytes) tail.shift();
  return head + tail.join('');
}
