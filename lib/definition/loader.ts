import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { errors, FactoryError } from '../errors.js';
import { filesUnder } from '../support/files.js';
import type { Importer } from '../support/modules.js';
import { showFile, versionOf } from '../support/place.js';
import { isTypeScript, loaderAdvice, LoaderError } from '../support/typescript.js';
import { isObject, messageOf } from '../support/values.js';
import { registry, type Entry } from './registry.js';

export const DEFAULT_DIRECTORIES = ['factories', 'spec/factories', 'test/factories', 'tests/factories'];

/** What each file registered. A cached module does not run again, so a later `setup` takes its entries from here. */
const loaded = new Map<string, Entry[]>();

export function findFactoryFiles(paths: readonly string[] | undefined): string[] {
  const missing = paths?.find(path => !existsSync(path));
  if (missing !== undefined) {
    throw errors.invalidInput(
      `The factories path "${missing}" does not exist.`,
      'Paths are files or directories, relative to the working directory.',
    );
  }
  const roots = (paths ?? DEFAULT_DIRECTORIES.filter(path => existsSync(path))).map(path => resolve(path));
  return [...new Set(roots.flatMap(root => (statSync(root).isDirectory() ? modulesUnder(root) : [root])))];
}

function modulesUnder(directory: string): string[] {
  const files = filesUnder(directory, (path, { name }) => {
    if (name.startsWith('.') || name === 'node_modules') return undefined;
    return statSync(path).isDirectory() ? 'directory' : 'file';
  });
  const found = new Set(files);
  const isCompiledTwin = (file: string): boolean => file.endsWith('js') && found.has(file.replace(/js$/, 'ts'));
  return files.filter(file => /(?<!\.(d|spec|test))\.[cm]?[jt]s$/.test(file) && !isCompiledTwin(file));
}

/** Loads one file, and returns what it registered. */
export async function loadFactoryFile(file: string, importer: Importer): Promise<Entry[]> {
  const fresh = await registry
    .record(() => importer(file))
    .catch((error: unknown) => {
      throw loadFailure(file, error);
    });
  if (fresh.length > 0) loaded.set(file, fresh);
  const entries = (loaded.get(file) ?? []).filter(({ place }) => place.version === versionOf(place.file));
  if (fresh.length === 0) for (const entry of entries) registry.add(entry);
  return entries;
}

export function loadFailure(file: string, error: unknown): FactoryError {
  if (error instanceof LoaderError) return errors.invalidInput(error.message, loaderAdvice(), error.cause);
  const problem = `${showFile(file)} could not be loaded: ${messageOf(error)}`;
  if (error instanceof FactoryError) return new FactoryError(error.code, problem, { cause: error });
  const fix = "Fix the file; the stack is in this error's `cause`.";
  // A TypeScript loader can cause any error, from a missing module to wrong arguments for a decorator.
  const involvesTypeScript =
    isTypeScript(file) || /\.[cm]?ts\b/.test(isObject(error) && 'stack' in error ? String(error.stack) : '');
  return errors.invalidInput(problem, involvesTypeScript ? `${fix}\n  ${loaderAdvice()}` : fix, error);
}
