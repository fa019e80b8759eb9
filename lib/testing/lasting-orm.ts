/** A worker whose modules outlive a spec file keeps its ORM, and the ORM's copy of the database, for its next file. */
import { isDeepStrictEqual } from 'node:util';
import type { RunWatch } from '../database/rollback/run-watch.js';
import type { OwnCopy } from '../database/workers/provision.js';
import type { MikroORM } from '../orm/base/core.js';

export interface LastingOrm {
  /** The loaded config. It is another object once the modules have been reset, and so are the entities. */
  readonly config: object;
  /** All else that decided how the ORM was started and how its database was prepared. */
  readonly settings: unknown;
  readonly orm: MikroORM;
  readonly watch: RunWatch;
  readonly copy: OwnCopy;
  /** All tests of the last file were rolled back. Nothing else takes back what a test has set on a connection. */
  readonly rolledBack?: boolean;
}

/** The variables that MikroORM and `pg` read. MikroORM sets the one for colours itself. */
export const ormVariables = (): unknown =>
  Object.entries(process.env).filter(([name]) => /^(MIKRO_ORM_(?!COLORS)|PG)/.test(name));

let waiting: LastingOrm | undefined;

export function keepForNextFile(lasting: LastingOrm): void {
  waiting = lasting;
}

/** Hands over the ORM of the last file, if this file would start the same one. Otherwise it closes that ORM. */
export async function takeLastingOrm(config: object, settings: unknown): Promise<LastingOrm | undefined> {
  if (waiting?.config !== config || !isDeepStrictEqual(waiting.settings, settings)) await closeLastingOrm();
  const taken = waiting;
  waiting = undefined;
  return taken;
}

export async function closeLastingOrm(): Promise<void> {
  const found = waiting;
  waiting = undefined;
  await found?.copy.release();
}
