import { writeSync } from 'node:fs';

const printed = new Set<string>();

/** Prints a message once per process, past the runner's capture of the console, which may drop or reject it. */
export function notice(message: string): void {
  if (printed.has(message)) return;
  printed.add(message);
  writeSync(2, `\nmikro-factory: ${message}\n`);
}
