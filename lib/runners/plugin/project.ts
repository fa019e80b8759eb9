import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import type { TestProject } from 'vitest/node' with { 'resolution-mode': 'import' };
import { filesUnder } from '../../support/files.js';
import { nearestManifest } from '../../support/project.js';
import type { SharedRun } from '../../support/shared-run.js';
import type { Input } from '../../testing/inputs.js';
import type { Provided } from './worker.js';

const CODE = /\.[cm]?[jt]sx?$/;

/** A Vitest project that has the plugin, and what its workers have read so far. */
export class PluginProject {
  readonly directory: string;
  private readonly inputs = new Map<string, Input>();
  private files = new Set<string>();

  constructor(
    readonly project: TestProject,
    readonly options: string,
  ) {
    this.directory = directoryFor(realpathSync(project.config.root));
  }

  provide(run: SharedRun): void {
    const { project, directory, options } = this;
    const coverage = project.vitest.config.coverage.enabled;
    const provided: Provided = { run, project: project.name, directory, options, coverage };
    project.provide('mikro-factory' as never, provided as never);
  }

  /** Keeps the earlier inputs too, since a run that fails at its start reads only some. */
  async watch(inputs: readonly Input[]): Promise<void> {
    for (const input of inputs) this.inputs.set(JSON.stringify(input), input);
    const all = [...this.inputs.values()];
    this.files = await filesOf(this.project, all);
    const { watcher, config } = this.project.vitest.vite;
    const paths = [...this.files, ...all.map(({ path }) => path)];
    watcher.add(paths.filter(path => !path.startsWith(join(config.root, '/')) && existsSync(path)));
  }

  reads(file: string): boolean {
    return this.files.has(file) || [...this.inputs.values()].some(input => covers(input, file));
  }

  specFiles(): string[] {
    const modules = this.project.vitest.state.getTestModules();
    return modules.filter(({ project }) => project === this.project).map(({ moduleId }) => moduleId);
  }
}

/** Whether a file is at or under an input's path. Declarations, specs and editors' temporary files do not count. */
function covers({ path, named = '' }: Input, file: string): boolean {
  if (file === path) return true;
  const name = basename(file);
  const isRead = (CODE.test(name) || /\.(json|sql)$/.test(name)) && !/^\.|\.(d|spec|test)\.\w+$/.test(name);
  return isRead && name.includes(named) && file.startsWith(path + sep);
}

/** The files of the inputs, and the project's files that they import, directly or not. */
export async function filesOf(project: TestProject, inputs: readonly Input[]): Promise<Set<string>> {
  const files = new Set(inputs.flatMap(existingFiles));
  for (const file of files) for (const imported of await importsOf(project, file)) files.add(imported);
  return files;
}

function existingFiles(input: Input): string[] {
  const stats = statSync(input.path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [input.path] : [];
  return filesUnder(input.path, (path, entry) => {
    if (entry.isDirectory()) return /^\.|^node_modules$/.test(entry.name) ? undefined : 'directory';
    return covers(input, path) ? 'file' : undefined;
  });
}

async function importsOf({ vite }: TestProject, file: string): Promise<string[]> {
  if (!CODE.test(file) || file.startsWith(resolve(__dirname, '..') + sep)) return [];
  // A file that does not compile fails the specs with its error, and is read again after the next edit.
  const compiled = await vite.environments.ssr.transformRequest(file).catch(() => undefined);
  return [...(compiled?.deps ?? []), ...(compiled?.dynamicDeps ?? [])]
    .filter(url => url.startsWith('/') && !url.includes('/node_modules/'))
    .map(url => url.replace(/\?.*/, ''))
    .map(url =>
      url.startsWith('/@fs/') ? resolve(url.replace(/^\/@fs(\/(?=\w:))?/, '')) : join(vite.config.root, url),
    )
    .filter(path => existsSync(path));
}

/** A project's root, if that has its own config, as a package of a workspace does. Otherwise the working directory. */
function directoryFor(root: string): string {
  const isPackage = existsSync(join(root, 'package.json'));
  return hasConfig(root) && (isPackage || !hasConfig(process.cwd())) ? root : process.cwd();
}

function hasConfig(directory: string): boolean {
  const names = [directory, join(directory, 'src')].flatMap(each => (existsSync(each) ? readdirSync(each) : []));
  if (names.some(name => /^mikro-(orm|factory)\.config\./.test(name))) return true;
  return names.includes('package.json') && 'mikro-orm' in nearestManifest(directory);
}
