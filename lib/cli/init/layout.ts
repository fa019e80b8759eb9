import { existsSync, readdirSync } from 'node:fs';
import { dirname, posix, relative, sep } from 'node:path';
import { migrationDirectories } from '../../database/schema/migration-files.js';
import { errors } from '../../errors.js';
import type { MikroORM } from '../../orm/base/core.js';
import { nearestManifest, resolveInProject } from '../../support/project.js';
import { findExport, sourceFiles } from '../code/exports.js';
import type { Destination } from '../code/templates.js';
import { chooseModels, destinationAt } from '../generate.js';
import { factoryDirectories } from '../session.js';
import { read } from './plan.js';

/** How a project is arranged. Paths are relative to the working directory, with forward slashes. */
export interface Layout extends Destination {
  readonly extension: 'ts' | 'js';
  readonly scripts: Readonly<Record<string, string | undefined>>;
  /** The project compiles `src` alone, so a TypeScript file beside it would move or break the output. */
  readonly buildsSources: boolean;
  readonly hasSpecs: boolean;
  /** The directory for the example spec, and how the names of specs end there. */
  readonly specs: string;
  readonly suffix: string;
  readonly factories: string;
  /** The top directories that hold factories, entities and migrations. */
  readonly watched: readonly string[];
}

const SPEC = /[.-](e2e-)?(spec|test)(?=\.[cm]?[jt]s$)/;
const OWN_ROOT_DIR = /^[^/\n]*"rootDir":\s*"(\.\/)?\w/m;
const RUNNER_CONFIG = /^((vite|vitest|jest)\.config|\.mocharc)\.\w+$/;
/** A runner's pattern for specs, such as `include: ['tests/*.test.ts']`, with its directory and the ending of a name. */
const SPEC_PATTERN =
  /\b(?:include|testMatch|spec)['"]?:\s*\[?\s*['"](?:\.\/|<rootDir>\/)?((?:[\w-]+\/)*)(?:\*\*\/)?\*([.-](?:spec|test))?/;

export const fromHere = (path: string): string => relative('.', path).replaceAll(sep, '/');

export const firstExisting = (paths: readonly string[]): string | undefined => paths.find(path => existsSync(path));

export const named = (name: string, extensions: string): string[] =>
  extensions.split(' ').map(each => `${name}.${each}`);

export const isEndToEnd = ({ suffix }: Layout): boolean => suffix.includes('e2e');

export function layoutOf(orms: readonly MikroORM[]): Layout {
  const destination = destinationAt('.');
  const extension = destination.typed ? 'ts' : 'js';
  const { scripts = {} } = readManifest();
  const buildsSources = existsSync('tsconfig.build.json') || OWN_ROOT_DIR.test(read('tsconfig.json'));
  const usual = buildsSources && existsSync('test') ? 'test/factories' : 'factories';
  const factories = fromHere(firstExisting(factoryDirectories()) ?? usual);
  const entityFiles = chooseModels([]).flatMap(model => findExport(model)?.file ?? []);
  const migrations = orms.flatMap(migrationDirectories).filter(path => existsSync(path));
  const tops = [factories, ...entityFiles.map(dirname), ...migrations].map(path => fromHere(path).replace(/\/.*/, ''));
  const watched = [...new Set(tops)].filter(top => !['', '..', 'dist', 'build'].includes(top));
  return { ...destination, ...specsOfProject(), extension, scripts, buildsSources, factories, watched };
}

export function readManifest(): Partial<Record<'scripts' | 'dependencies' | 'devDependencies', Layout['scripts']>> {
  if (!existsSync('package.json'))
    throw errors.invalidInput(
      'There is no package.json in this directory.',
      'Run `mikro-factory init` in the package that has your MikroORM config.',
    );
  return nearestManifest(process.cwd());
}

/** A new spec goes beside the existing ones and is named like them, since the runner is known to find those. */
function specsOfProject(): Pick<Layout, 'hasSpecs' | 'specs' | 'suffix'> {
  const rank = (file: string): number =>
    (file.includes('e2e-spec') ? 0 : /^(specs?|tests?)\//.test(file) ? 100 : 200) + file.split('/').length;
  const [model] = sourceFiles()
    .map(fromHere)
    .filter(file => SPEC.test(file) && !/(^|\/)e2e\//.test(file) && !read(file).includes('playwright'))
    .sort((a, b) => rank(a) - rank(b));
  if (model) return { hasSpecs: true, specs: posix.dirname(model), suffix: SPEC.exec(model)?.[0] ?? '.spec' };
  const configs = readdirSync('.').filter(file => RUNNER_CONFIG.test(file));
  const [, directory, suffix] = SPEC_PATTERN.exec(configs.map(read).join('\n')) ?? [];
  const specs = directory?.slice(0, -1) || (firstExisting(['spec', 'test', 'tests']) ?? 'spec');
  return { hasSpecs: false, specs, suffix: suffix ?? '.spec' };
}

/** The folder of a package, here or in the workspace. `require` would also see all that pnpm puts on `NODE_PATH`. */
export function packageFolder(name: string, directory = process.cwd()): string | undefined {
  const folder = `${directory}/node_modules/${name}`;
  if (existsSync(folder)) return fromHere(folder);
  return dirname(directory) === directory ? undefined : packageFolder(name, dirname(directory));
}

export function isInstalled(name: string): boolean {
  return (process.versions.pnp ? resolveInProject(`${name}/package.json`) : packageFolder(name)) !== undefined;
}

/** The commands of the package manager whose lockfile is here, or at the root of the workspace. */
export function packageManager(directory = process.cwd()): { add: string; run: string; exec: string } {
  const has = (file: string): boolean => existsSync(`${directory}/${file}`);
  if (has('pnpm-lock.yaml') || has('pnpm-workspace.yaml'))
    return { add: 'pnpm add --save-dev', run: 'pnpm run', exec: 'pnpm exec' };
  if (has('yarn.lock')) return { add: 'yarn add --dev', run: 'yarn run', exec: 'yarn' };
  if (has('package-lock.json') || dirname(directory) === directory)
    return { add: 'npm install --save-dev', run: 'npm run', exec: 'npx' };
  return packageManager(dirname(directory));
}
