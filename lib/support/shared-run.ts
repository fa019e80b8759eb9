/** A run that the Vitest plugin leads. Its workers leave notes in a folder, and the plugin reads them. */
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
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

/** Leaves a note for the plugin. Returns false if no plugin leads this run. */
export function leaveNote(topic: Topic, note: unknown): boolean {
  if (!joined) return false;
  mkdirSync(joined.folder, { recursive: true, mode: 0o700 });
  appendFileSync(join(joined.folder, `${topic}.${process.pid}.${threadId}`), `${JSON.stringify(note)}\n`);
  return true;
}

/** The notes on a topic. A line that is still being written is left out. */
export function readNotes<Note>({ folder }: SharedRun, topic: Topic): Note[] {
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter(name => name.startsWith(`${topic}.`))
    .flatMap(name => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1))
    .map(line => JSON.parse(line) as Note);
}
