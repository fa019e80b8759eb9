import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { codeOf, type Data } from './values.js';

/** The file of a package as the project in the working directory sees it, if it is installed there. */
export function resolveInProject(name: string): string | undefined {
  try {
    return createRequire(join(process.cwd(), 'package.json')).resolve(name);
  } catch (error) {
    // A version of the package that lacks this entry point counts as not installed.
    if (['MODULE_NOT_FOUND', 'ERR_PACKAGE_PATH_NOT_EXPORTED'].includes(String(codeOf(error)))) return undefined;
    throw error;
  }
}

export function nearestManifest(directory: string): Data {
  const manifest = join(directory, 'package.json');
  if (existsSync(manifest)) return JSON.parse(readFileSync(manifest, 'utf8').replace(/^\uFEFF/, '')) as Data;
  return dirname(directory) === directory ? {} : nearestManifest(dirname(directory));
}
