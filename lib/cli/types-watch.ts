import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, statSync, watch, type FSWatcher } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

const SOURCE = /(?<!\.(d|spec|test))\.[cm]?[jt]s$/;
/** An editor's save or a checkout is several events, which should cause one run. */
const SETTLE_MILLISECONDS = 100;

/** Runs `types` after each change to a source file under the working directory, until the process is stopped. */
export async function watchTypes({ config, out }: { config?: string; out?: string }): Promise<never> {
  const args = ['types', ...(config ? ['--config', config] : []), ...(out ? ['--out', out] : [])];
  let watchers: FSWatcher[] = [];
  let change = Promise.resolve();
  for (;;) {
    await change;
    await delay(SETTLE_MILLISECONDS);
    for (const watcher of watchers) watcher.close();
    change = new Promise(changed => (watchers = watchTree('.', changed)));
    // Each run needs a new process, since Node.js never loads a module twice. A run that fails prints its own error.
    await once(fork(join(__dirname, 'bin.js'), args), 'exit');
    console.log(`Watching ${process.cwd()} for changes.`);
  }
}

/** One watcher per directory, since the `recursive` option would walk `node_modules` on Linux. */
function watchTree(directory: string, changed: () => void): FSWatcher[] {
  if (!existsSync(directory)) return [];
  const children = readdirSync(directory, { withFileTypes: true })
    .filter(entry => entry.isDirectory() && !isIgnored(entry.name))
    .map(entry => entry.name);
  const matters = (name: string): boolean =>
    SOURCE.test(name) || children.includes(name) !== isDirectory(join(directory, name));
  const watcher = watch(directory, (_, name) => {
    if (name === null || (!isIgnored(name) && matters(name))) changed();
  });
  // Windows reports a deleted directory as an error.
  watcher.on('error', changed);
  return [watcher, ...children.flatMap(name => watchTree(join(directory, name), changed))];
}

function isIgnored(name: string): boolean {
  return name.startsWith('.') || name === 'node_modules';
}

function isDirectory(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}
