import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';

/** A test runner in watch mode. `idle` matches what it prints at the end of each run. */
export class Watcher {
  output = '';

  constructor(project, args, idle, env = {}) {
    this.project = project;
    this.idle = idle;
    this.child = spawn(process.execPath, args, { cwd: project.directory, env: { ...process.env, ...env } });
    for (const stream of [this.child.stdout, this.child.stderr])
      stream.on('data', chunk => {
        this.output += stripVTControlCharacters(String(chunk));
        this.child.emit('output');
      });
    this.child.on('close', () => this.child.emit('error', new Error('The watcher ended.')));
    this.child.on('error', () => undefined);
  }

  /** Writes files, and gives what was printed from then until the end of a run that printed `text`. */
  async after(files, text) {
    const start = this.output.length;
    this.project.write(files);
    const isDone = () => {
      const at = this.output.indexOf(text, start);
      return at >= 0 && this.idle.test(this.output.slice(at));
    };
    await this.until(isDone, text);
    return this.output.slice(start);
  }

  async until(isDone, what) {
    const signal = AbortSignal.timeout(90_000);
    try {
      while (!isDone()) await once(this.child, 'output', { signal });
    } catch (cause) {
      throw new Error(`No run printed "${what}":\n${this.output}`, { cause });
    }
  }

  stop() {
    this.child.kill('SIGKILL');
  }
}
