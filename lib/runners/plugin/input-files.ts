import { existsSync, statSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import type { TestProject } from 'vitest/node' with { 'resolution-mode': 'import' };
import { filesUnder } from '../../support/files.js';
import type { Input } from '../../testing/inputs.js';

const CODE = /\.[cm]?[jt]sx?$/;

/** Whether a file is at or under an input's path. Declarations, specs and editors' temporary files do not count. */
export function covers({ path, named = '' }: Input, file: string): boolean {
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
