import { hash } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runnerProcess } from './runner-process.js';
import { codeOf } from './values.js';

const printed = new Set<string>();

/** Prints a message once per process, past the runner's capture of the console, which may drop or reject it. */
export function notice(message: string): void {
  if (printed.has(message)) return;
  printed.add(message);
  writeSync(2, `\nmikro-factory: ${message}\n`);
}

/** Prints a message once for all workers and spec files of a run. */
export function noticeOncePerRun(message: string): void {
  if (isFirstOfRun(message)) notice(message);
}

/** Workers share no memory, so the first one to print a message creates a marker file. */
function isFirstOfRun(message: string): boolean {
  const { pid, started } = runnerProcess();
  const run = hash('sha1', `${pid} ${started}`);
  const directory = join(
    tmpdir(),
    `mikro-factory-${hash('sha1', `${process.cwd()} ${process.getuid?.()} ${message}`)}`,
  );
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
