import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';

export const root = join(import.meta.dirname, '../..');

export function binOf(name, bin) {
  return join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), bin);
}

/** The folder of the package that the specs import. It is `root`, unless they run on an installed copy. */
export const packageHome = binOf('mikro-factory', '.');
export const cliBin = join(packageHome, 'dist/cli/bin.js');

const directories = [];
process.once('exit', () => directories.forEach(directory => rmSync(directory, { recursive: true, force: true })));

/** A folder of files that stands for a user's project. Under the checkout, it finds the installed packages. */
export class Project {
  constructor(files = {}, parent = join(root, '.tmp')) {
    mkdirSync(parent, { recursive: true });
    directories.push((this.directory = mkdtempSync(join(parent, 'project-'))));
    this.write({ 'package.json': '{ "type": "module" }', ...files });
  }

  path(file) {
    return join(this.directory, file);
  }

  write(files) {
    for (const [file, text] of Object.entries(files)) {
      mkdirSync(dirname(this.path(file)), { recursive: true });
      writeFileSync(this.path(file), text);
    }
  }

  copy(from, to = '.') {
    cpSync(from, this.path(to), { recursive: true });
  }

  /** Resolves to the exit code and everything printed. */
  exec(command, args, env = {}) {
    return new Promise(resolve => {
      execFile(
        command,
        args,
        { cwd: this.directory, env: { ...process.env, ...env }, maxBuffer: 2 ** 26 },
        (error, stdout, stderr) =>
          resolve({
            code: error ? (error.code ?? error.signal) : 0,
            output: stripVTControlCharacters(stdout + stderr),
          }),
      );
    });
  }

  node(args, env) {
    return this.exec(process.execPath, args, env);
  }

  mocha(args = [], env = {}) {
    return this.node([binOf('mocha', 'bin/mocha.js'), '--no-config', '--timeout', '20000', ...args], env);
  }

  cli(...args) {
    return this.node([cliBin, ...args]);
  }

  async tsc() {
    // TypeScript takes long to load, and most suites do not need it.
    const { typeCheck } = await import('./type-check.js');
    return typeCheck(this.directory);
  }
}

export function tsconfig(options = {}) {
  return JSON.stringify({
    compilerOptions: {
      strict: true,
      target: 'es2022',
      module: 'nodenext',
      skipLibCheck: true,
      noEmit: true,
      types: [],
      ...options,
    },
  });
}

/** The output of a command that must succeed. */
export async function succeeds(running) {
  const { code, output } = await running;
  if (code !== 0) throw new Error(`Exit code ${code}:\n${output}`);
  return output;
}
