import type * as Module from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import * as vm from 'node:vm';
import { versionOf } from './place.js';
import { nearestManifest, resolveInProject } from './project.js';
import { inJest, inSandbox, inVitest } from './sandbox.js';
import { chosenLoader, enableTypeScript, isTypeScript, requireReadsTypeScript } from './typescript.js';
import { codeOf, messageOf } from './values.js';

export type Importer = (file: string) => Promise<unknown>;

// Jest gives each test file a `require` of its own, and no `import()` unless its ESM mode is on.
const inJestCommonJs = inJest && !('Module' in vm);

/** Loads a package on first use, to keep the import of this one quick. */
export function requirePackage<T>(name: string): T {
  try {
    return require(name) as T;
  } catch (error) {
    if (!inSandbox) throw error;
    // A sandbox's `require` cannot load an ES module, such as Faker 10, but that of Node.js can.
    const { getBuiltinModule } = vm.runInThisContext('process') as {
      getBuiltinModule: (id: 'module') => typeof Module;
    };
    return getBuiltinModule('module').createRequire(__filename)(name) as T;
  }
}

/** Loads a package as the user's own `import` would. */
export async function importPackage<T>(name: string): Promise<T> {
  if (inJestCommonJs) return requirePackage<T>(name);
  if (!(inVitest && inSandbox)) return (await import(name)) as T;
  // This file is bundled into dist/shared, and the build copies import.mjs there.
  const { importByName } = (await import(pathToFileURL(join(__dirname, 'import.mjs')).href)) as {
    importByName: (name: string) => Promise<T>;
  };
  return importByName(name);
}

/** Loads the same copy of a peer dependency as the user's code, even if a loader has compiled another for `require`. */
export async function importPeer<T>(name: string): Promise<T> {
  const file = resolveInProject(name);
  return file && isCompiledToCommonJs(file) ? (require(file) as T) : importPackage<T>(name);
}

/** Loads a package of the user's project that this one does not depend on. */
export async function importIfInstalled<T>(name: string): Promise<T | undefined> {
  const file = resolveInProject(name);
  return file ? importPackage<T>(inJestCommonJs ? file : pathToFileURL(file).href) : undefined;
}

export function requireIfInstalled<T>(name: string): T | undefined {
  const file = resolveInProject(name);
  return file ? requirePackage<T>(file) : undefined;
}

const firstVersions = new Map<string, string>();

/** Loads one of the user's files. A file that was edited since it was first loaded runs again. */
export const importFile: Importer = async file => {
  const typed = isTypeScript(file);
  // A JavaScript file may import TypeScript.
  if (typed || chosenLoader()) await enableTypeScript();

  const version = versionOf(file);
  const edited = (firstVersions.get(file) ?? version) !== version;
  if (edited) Reflect.deleteProperty(require.cache, file);
  else firstVersions.set(file, version);

  // Watch modes clear the cache of `require` alone, so CommonJS files must go through it.
  if (inJestCommonJs || (isCommonJs(file) ? !typed || requireReadsTypeScript() : specsAreRequired())) {
    try {
      return require(file) as unknown;
    } catch (error) {
      const needsImport = String(codeOf(error)).startsWith('ERR_REQUIRE_') || /top-level await/i.test(messageOf(error));
      if (!needsImport) throw error;
    }
  }
  return (await import(pathToFileURL(file).href + (edited ? `?version=${version}` : ''))) as unknown;
};

/**
 * Mocha loads specs with `require`, for which a loader such as tsx compiles even ES modules to CommonJS.
 * An `import` would then give a second copy of each entity and factory that a spec has.
 */
function specsAreRequired(): boolean {
  return Object.keys(require.cache).some(
    file =>
      /\.m?[jt]s$/.test(file) && !file.includes('node_modules') && isCompiledToCommonJs(file) && !isCommonJs(file),
  );
}

/** Whether `require` has loaded one of the user's files as a native ES module, which can never be loaded again. */
export function hasRequiredEsModule(): boolean {
  return Object.entries(require.cache).some(
    ([file, module]) => !file.includes('node_modules') && types.isModuleNamespaceObject(module?.exports),
  );
}

function isCompiledToCommonJs(file: string): boolean {
  const module = require.cache[file];
  return module !== undefined && !types.isModuleNamespaceObject(module.exports) && requireReadsTypeScript();
}

export function isCommonJs(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.c[jt]s$/.test(file);
  return nearestManifest(dirname(file)).type !== 'module';
}
