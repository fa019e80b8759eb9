import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node' with { 'resolution-mode': 'import' };
import { nearestManifest } from '../../support/project.js';
import type { SharedRun } from '../../support/shared-run.js';
import type { Input } from '../../testing/inputs.js';
import { covers, filesOf } from './input-files.js';
import type { Provided } from './worker.js';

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
