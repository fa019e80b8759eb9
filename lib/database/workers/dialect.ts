import type { MikroORM } from '../../orm/base/core.js';
import type { Query } from '../../sql/query.js';
import type { Mark } from '../schema/mark.js';
import type { Host } from './host.js';
import type { HostHelpers } from './hosts.js';
import type { Locks } from './locks.js';

/** What differs between databases in marks, locks and copies. */
export interface WorkersDialect {
  readonly marks: MarkStore | undefined;
  /** Opens the host that copies the configured database `source`. */
  readonly openHost: Opener<Host> | undefined;
  /** Locks through the configured database `source`, which must exist. That needs no privilege. */
  readonly openLocks: Opener<Locks> | undefined;
  /** With this, a worker gets no copy but an empty database of a random name, which this drops afterwards. */
  readonly dropTemporary: ((orm: MikroORM, name: string) => Promise<void>) | undefined;
}

/** Gives nothing if this database, such as one in memory, does not allow it. */
type Opener<T> = (orm: MikroORM, helpers: HostHelpers, source: string) => Promise<T | undefined> | T | undefined;

/** Stores the mark of the database that `run` is connected to. */
export interface MarkStore {
  read(run: Query): Promise<Mark | undefined>;
  /** Returns whether the mark was stored. */
  write(run: Query, mark: Mark): Promise<boolean>;
}
