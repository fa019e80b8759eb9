import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { sharedRun } from './shared-run.js';

/**
 * Under the Vitest plugin, gives what an earlier spec file of the run has computed from the same inputs. A failure is
 * not recorded. With `anew`, the result is computed in any case, and replaces the recorded one.
 */
export async function oncePerRun(
  inputs: unknown[],
  compute: () => string | Promise<string>,
  anew = false,
): Promise<string> {
  const folder = sharedRun()?.folder;
  if (!folder) return compute();
  const file = join(
    folder,
    `once.${createHash('sha1')
      .update(inspect(inputs, { depth: 5 }))
      .digest('hex')}`,
  );
  if (!anew && existsSync(file)) return readFileSync(file, 'utf8');
  const result = await compute();
  // Another worker must never read half a result.
  const draft = `${file}.${randomUUID()}`;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(draft, result);
  renameSync(draft, file);
  return result;
}
