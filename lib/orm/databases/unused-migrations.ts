import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { notice } from '../../support/notices.js';
import { codeOf } from '../../support/values.js';
import type { MikroORM } from '../base/core.js';
import { digestOf } from './inventory.js';
import { hasMigrations } from './migration-files.js';

/** Says that a schema is built from the entities although there are migrations. */
export function noteUnusedMigrations(orm: MikroORM): void {
  if (hasMigrations(orm) && isFirstOfRun())
    notice(
      "The test database is built from the entities, not by your migrations. Set `schema: 'migrations'` to use them, or `schema: 'entities'` to hide this line.",
    );
}

/** Each spec file builds its own database in memory, in a process of its own, so a file says who was first. */
function isFirstOfRun(): boolean {
  const isChild = isMainThread && (process.send !== undefined || process.env.NODE_TEST_CONTEXT !== undefined);
  const run = String(isChild ? process.ppid : process.pid);
  const directory = join(tmpdir(), `mikro-factory-${digestOf([process.cwd(), String(process.getuid?.())])}`);
  try {
    mkdirSync(directory, { recursive: true });
    writeFileSync(join(directory, run), '', { flag: 'wx' });
    for (const other of readdirSync(directory)) if (other !== run) rmSync(join(directory, other), { force: true });
    return true;
  } catch (error) {
    // Where the file cannot be written, the line is printed too often rather than never.
    return codeOf(error) !== 'EEXIST';
  }
}
