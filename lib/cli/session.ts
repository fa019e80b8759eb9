import { existsSync, statSync } from 'node:fs';
import { DEFAULT_DIRECTORIES } from '../definition/loader.js';
import type { MikroORM } from '../orm/base/core.js';
import { setup, teardown } from '../setup.js';
import { state } from '../state.js';
import { cleanUp } from '../orm/base/cleanup.js';
import { configCandidates } from '../orm/start/config.js';
import { importFile, type Importer } from '../support/modules.js';
import { isTypeScript } from '../support/typescript.js';
import { toList } from '../support/values.js';
import { closeProject, openProject } from '../testing/project.js';
import { importerOfTypedProject } from './importer.js';

export interface CommonOptions {
  readonly config?: string;
}

/** Runs a command with the project's ORM started and its factories loaded. */
export async function inProject(
  options: CommonOptions,
  work: (orms: readonly MikroORM[]) => Promise<void> | void,
): Promise<void> {
  const importer = await importerFor(options.config);
  const project = await openProject(undefined, importer, options.config);
  const run = async (): Promise<void> => {
    // `repeatable` is for tests. With it, `seed` would add the same rows each time.
    await setup({ ...project.options, repeatable: false }, importer);
    await work(project.orms);
  };
  await cleanUp([run, teardown, () => closeProject({ ...project, started: true })]);
}

/** The MikroORM config that is found without `--config`. */
export function defaultConfig(): string | undefined {
  return process.env.MIKRO_ORM_CLI_CONFIG ?? configCandidates().find(path => existsSync(path));
}

export function importerFor(config = defaultConfig() ?? ''): Promise<Importer> | Importer {
  return isTypeScript(config) ? importerOfTypedProject() : importFile;
}

/** The directories that factories are loaded from, or would be once they exist. */
export function factoryDirectories(): readonly string[] {
  const { factories } = state.options;
  return factories ? toList(factories).filter(path => statSync(path).isDirectory()) : DEFAULT_DIRECTORIES;
}

export function factoryDirectory(): string {
  return factoryDirectories().find(path => existsSync(path)) ?? 'factories';
}
