import { createHash } from 'node:crypto';
import { mkdirSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { now, setTimeout } from '../../support/clock.js';
import { codeOf, messageOf } from '../../support/values.js';
import { cleanUp } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { connectBeside, type SideConnection } from '../location/side-connection.js';
import type { Query } from '../../sql/query.js';
import { dialectOf } from '../dialects/index.js';

export type Release = () => Promise<void>;

/** Locks a database's name against other runs, unless one of them holds it. A lock dies with its process. */
export type TryLock = (database: string) => Promise<Release | undefined>;

export function pause(milliseconds = 20): Promise<void> {
  return new Promise(resolve => setTimeout(resolve, milliseconds));
}

export async function withLock<T>(tryLock: TryLock, database: string, work: () => Promise<T>): Promise<T> {
  for (;;) {
    const release = await tryLock(database);
    if (release) return work().finally(release);
    await pause();
  }
}

/** Gives nothing if the lock is still held after `patience` milliseconds. */
export async function waitForLock(tryLock: TryLock, database: string, patience: number): Promise<Release | undefined> {
  const deadline = now() + patience;
  for (;;) {
    const release = await tryLock(database);
    if (release || now() > deadline) return release;
    await pause();
  }
}

/** Says whether a listing of connections became empty within `patience` milliseconds. One that was just closed lingers. */
export async function becomesEmpty(list: () => Promise<unknown[]>, patience: number): Promise<boolean> {
  const start = now();
  while ((await list()).length > 0) {
    if (now() - start > patience) return false;
    await pause(Math.min(now() - start, 20));
  }
  return true;
}

export function serverLocks(orm: MikroORM, run: Query): TryLock {
  return async database => {
    const hash = createHash('sha1').update(`mikro-factory ${database.toLowerCase()}`).digest();
    const key = hash.readBigUInt64BE() >> 1n;
    const [take, release] =
      dialectOf(orm.em).name === 'postgresql'
        ? [`pg_try_advisory_lock(${key})::int`, `pg_advisory_unlock(${key})`]
        : [`get_lock('mikro-factory ${key}', 0)`, `release_lock('mikro-factory ${key}')`];
    const [row] = await run(`select ${take} as taken`);
    return Number(row?.taken) === 1 ? async () => void (await run(`select ${release}`)) : undefined;
  };
}

/** SQLite's own lock on an empty file beside the database, which the operating system lifts from a dead process. */
export function fileLocks(orm: MikroORM): TryLock {
  return async database => {
    const file = `${database}.mikro-factory-lock`;
    mkdirSync(dirname(file), { recursive: true });
    for (;;) {
      const before = identityOf(file);
      let session: SideConnection | undefined;
      try {
        session = await connectBeside(orm, file);
        for (const sql of ['pragma busy_timeout = 0', 'pragma journal_mode = memory', 'begin exclusive'])
          await session.run(sql);
      } catch (error) {
        await session?.close();
        if (messageOf(error).includes('database is locked')) return undefined;
        if (before !== identityOf(file)) continue;
        throw error;
      }
      const { run, close: disconnect } = session;
      // libSQL keeps the locks of a closed connection until it is garbage collected.
      const close = (): Promise<void> => cleanUp([async () => void (await run('rollback')), disconnect]);
      // A holder removes the file as it leaves, and a lock on a removed file keeps nobody out.
      if (before && before === identityOf(file))
        return async () => {
          if (process.platform === 'win32') return close().then(() => removeUnlessOpen(file));
          rmSync(file, { force: true });
          return close();
        };
      await close();
    }
  };
}

/** Windows cannot remove an open file. Whoever has this one open wants the lock, and removes the file in turn. */
function removeUnlessOpen(file: string): void {
  try {
    rmSync(file, { force: true });
  } catch (error) {
    if (codeOf(error) !== 'EBUSY' && codeOf(error) !== 'EPERM') throw error;
  }
}

function identityOf(file: string): string | undefined {
  const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.ino} ${stats.birthtimeNs}`;
}
