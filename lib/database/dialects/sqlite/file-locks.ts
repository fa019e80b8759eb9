import { mkdirSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf } from '../../../support/values.js';
import { cleanUp } from '../../../orm/base/cleanup.js';
import type { MikroORM } from '../../../orm/base/core.js';
import { connectBeside, type SideConnection } from '../../location/side-connection.js';
import type { Locks, TryLock } from '../../workers/locks.js';

const TAKE_LOCK = ['pragma busy_timeout = 0', 'pragma journal_mode = memory', 'begin exclusive'];

/** Takes SQLite's own lock on an empty file beside the database. The operating system frees it if the process dies. */
export function fileLocks(orm: MikroORM): Locks {
  const tryLock: TryLock = async name => {
    const file = `${name}.mikro-factory-lock`;
    mkdirSync(dirname(file), { recursive: true });
    for (;;) {
      const before = identityOf(file);
      let connection: SideConnection;
      try {
        connection = await connectBeside(orm, file, async run => {
          for (const sql of TAKE_LOCK) await run(sql);
        });
      } catch (error) {
        if (messageOf(error).includes('database is locked')) return undefined;
        if (before !== identityOf(file)) continue;
        throw error;
      }
      // libSQL keeps the locks of a closed connection until it is garbage collected.
      const close = () => cleanUp([async () => void (await connection.run('rollback')), connection.close]);
      // A holder removes the file when it releases the lock, and a lock on a removed file keeps nobody out.
      if (before && before === identityOf(file))
        return async () => {
          if (process.platform === 'win32') return close().then(() => removeUnlessOpen(file));
          rmSync(file, { force: true });
          return close();
        };
      await close();
    }
  };
  return { tryLock, close: () => Promise.resolve() };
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
