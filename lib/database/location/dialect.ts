import type { Connection } from '@mikro-orm/core';
import type { EntityManager, MikroORM } from '../../orm/base/core.js';
import type { Query } from '../../sql/query.js';
import type { DatabaseAddress } from '../../types/setup.js';
import type { Identity, Location } from './location.js';

/** What differs between databases in finding out where a connection is, and connecting beside it. */
export interface LocationDialect {
  /** Lists the databases that an open connection reaches. `configured` is the name that the config gives. */
  locate(run: Query, asked: { em: EntityManager; connection: Connection; configured: string }): Promise<Location[]>;
  /** `dbName` is what the config of the connection names. */
  readonly identify: ((run: Query, dbName: unknown) => Promise<Identity>) | undefined;
  /** Whether the connection is on `dbName`, by the database's own rules for comparing names. */
  readonly isOn: ((run: Query, dbName: string) => Promise<boolean>) | undefined;
  /** Makes the URL of a database from the parts of `clientUrl`, where one host and port cannot describe its servers. */
  readonly clusterUrl?: (parts: UrlParts, name: string) => string;
  /** The command that opens a database in its usual client. `url` has no password. */
  readonly clientCommand?: (address: DatabaseAddress, needsPassword: boolean) => string[];
  readonly files?: FileDialect;
  readonly server?: ServerDialect;
}

type UrlParts = Partial<Record<'scheme' | 'authority' | 'path' | 'search', string>>;

/** For a database whose `dbName` names a file. */
interface FileDialect {
  /** The path of the file, if it is missing and connecting would create it. */
  missingFile(dbName: string): string | undefined;
  /** Makes `driverOptions` like a ready-made dialect of Kysely, but for another file. Gives nothing if it cannot. */
  driverOptionsFor(readyMade: unknown, file: string): object | undefined;
  /** Writes a copy of the connected database to a new file. */
  saveAs(run: Query, file: string): Promise<unknown>;
  /** Gives nothing for a database in memory. */
  addressOf(dbName: string): DatabaseAddress | undefined;
}

/** For a SQL server on which we create databases. */
export interface ServerDialect {
  /** The database to connect to in order to create and drop others. */
  managementName(orm: MikroORM): string;
  /** Turns off the application's timeouts, since waiting for a lock and copying may take longer. */
  readonly liftTimeouts: (run: Query) => Promise<unknown>;
  /** Selects the server's process as `pid`, if a pooler in transaction mode may stand before the server. */
  readonly processIdQuery?: string;
}
