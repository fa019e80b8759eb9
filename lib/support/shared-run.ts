/** A run that the Vitest plugin leads. Its workers leave notes in a folder, and the plugin reads them. */
import { hash, randomUUID } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { threadId } from 'node:worker_threads';

export interface SharedRun {
  /** Differs for each run, and for each rerun of a watcher. */
  readonly id: string;
  readonly folder: string;
  readonly seed: number;
}

type Topic = 'inputs' | 'failed-seed' | 'profile';

let joined: SharedRun | undefined;

export const sharedRun = (): SharedRun | undefined => joined;

export function joinRun(run: SharedRun): void {
  joined = run;
  process.env.MIKRO_FACTORY_RUN_SEED = String(run.seed);
}

function fileIn({ folder }: SharedRun, name: string): string {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return join(folder, name);
}

/** Leaves a note for the plugin. Returns false if no plugin leads this run. */
export function leaveNote(topic: Topic, note: unknown): boolean {
  if (!joined) return false;
  appendFileSync(fileIn(joined, `${topic}.${process.pid}.${threadId}`), `${JSON.stringify(note)}\n`);
  return true;
}

/** The notes on a topic. A line that is still being written is left out. */
export function readNotes<Note>({ folder }: SharedRun, topic: Topic): Note[] {
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter(name => name.startsWith(`${topic}.`))
    .flatMap(name => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1))
    .map(line => JSON.parse(line) as Note);
}

/**
 * Under the Vitest plugin, gives what an earlier spec file of the run has computed from the same inputs. A failure is
 * not recorded. With `anew`, the result is computed in any case, and replaces the recorded one.
 */
export async function oncePerRun(
  inputs: unknown[],
  compute: () => string | Promise<string>,
  anew = false,
): Promise<string> {
  if (!joined) return compute();
  const file = fileIn(joined, `once.${hash('sha1', inspect(inputs, { depth: 5 }))}`);
  if (!anew && existsSync(file)) return readFileSync(file, 'utf8');
  const result = await compute();
  // Another worker must never read half a result.
  const draft = `${file}.${randomUUID()}`;
  writeFileSync(draft, result);
  renameSync(draft, file);
  return result;
}
