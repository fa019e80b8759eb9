import { cpSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Project, root, succeeds } from '../support/project.js';

const { devDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const UNTRACKED = ['.git', '.tmp', 'dist', 'node_modules', 'work'];

/** These packages at the versions that the checkout is developed with. */
export const asHere = (...names) => Object.fromEntries(names.map(name => [name, devDependencies[name]]));

/** A project outside the checkout, which has nothing but what it installs. */
export class Consumer extends Project {
  /** With `machineNode`, commands run on the Node.js that runs npm rather than on the checkout's. */
  constructor(manifest, files = {}, { machineNode = false } = {}) {
    super({ 'package.json': JSON.stringify({ private: true, ...manifest }), ...files }, tmpdir());
    const node = machineNode ? process.env.npm_node_execpath : process.execPath;
    const elsewhere = process.env.PATH.split(delimiter).filter(path => !path.includes('node_modules'));
    this.env = { PATH: [dirname(node), ...elsewhere].join(delimiter), npm_config_local_prefix: undefined };
  }

  /** The output of a command line that must succeed. */
  run(line) {
    const [command, ...args] = line.split(' ');
    return succeeds(this.exec(command, args, this.env));
  }

  install(source) {
    return succeeds(this.exec('npm', ['install', '--save-dev', '--prefer-offline', source], this.env));
  }
}

/** The source files alone, as in a fresh clone. */
function copyOfSources() {
  const copy = new Consumer({});
  cpSync(root, copy.directory, {
    recursive: true,
    filter: path => path === root || !UNTRACKED.includes(basename(path)),
  });
  return copy;
}

let packing;

export function tarball() {
  return (packing ??= (async () => {
    // Packing the checkout would build it again, under the feet of other runs.
    const copy = copyOfSources();
    copy.copy(join(root, 'dist'), 'dist');
    await copy.run('npm pkg delete scripts.prepare');
    const packed = copy.exec('npm', ['pack', '--silent'], copy.env);
    return copy.path((await succeeds(packed)).trim().split('\n').at(-1));
  })());
}

export async function gitUrl() {
  const repository = copyOfSources();
  await repository.run('git init --quiet');
  await repository.run('git add .');
  await repository.run('git -c user.name=spec -c user.email=spec@example.com commit --quiet --message=sources');
  return `git+${pathToFileURL(repository.directory).href}`;
}
