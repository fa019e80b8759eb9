import { existsSync, statSync } from 'node:fs';
import { DEFAULT_DIRECTORIES } from '../definition/loader.js';
import type { MikroORM } from '../orm/base/core.js';
import { setup, teardown } from '../setup.js';
import { state } from '../state.js';
import { cleanUp } from '../orm/base/cleanup.js';
import { importFile } from '../support/modules.js';
import { toList } from '../support/values.js';
import { closeProject, openProject } from '../testing/project.js';
import type { SetupOptions } from '../types/setup.js';

export interface CommonOptions {
  readonly config?: string;
}

/** Runs a command with the project's ORM started and its factories loaded. */
export async function inProject(
  options: CommonOptions,
  work: (orms: readonly MikroORM[]) => Promise<void> | void,
  changes: SetupOptions = {},
): Promise<void> {
  const project = await openProject(undefined, importFile, options.config);
  const run = async (): Promise<void> => {
    // `repeatable` is for tests. With it, `seed` would add the same rows each time.
    await setup({ ...project.options, repeatable: false, ...changes });
    await work(project.orms);
  };
  await cleanUp([run, teardown, () => closeProject({ ...project, started: true })]);
}

/** The directories that factories are loaded from, or would be once they exist. */
export function factoryDirectories(): readonly string[] {
  const { factories } = state.options;
  return factories ? toList(factories).filter(path => statSync(path).isDirectory()) : DEFAULT_DIRECTORIES;
}

export function factoryDirectory(): string {
  return factoryDirectories().find(path => existsSync(path)) ?? 'factories';
}
