import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, posix, relative, sep } from 'node:path';
import { errors } from '../../errors.js';
import { filesUnder } from '../../support/files.js';
import { nearestManifest, resolveInProject } from '../../support/project.js';

/** How a project is arranged. Paths are relative to the working directory, with forward slashes. */
export interface Layout {
  readonly typed: boolean;
  readonly esm: boolean;
  readonly extension: 'ts' | 'js';
  readonly scripts: Readonly<Record<string, string | undefined>>;
  readonly packages: readonly string[];
  readonly hasSpecs: boolean;
  /** The directory for the example spec, and how the names of specs end there. */
  readonly specs: string;
  readonly suffix: string;
  readonly factories: string;
  /** The top directories that hold factories, entities and migrations. */
  readonly watched: readonly string[];
}

const SPEC = /[.-](e2e-)?(spec|test)(?=\.[cm]?[jt]s$)/;
const RUNNER_CONFIG = /^((vite|vitest|jest)\.config|\.mocharc)\.\w+$/;
/** A runner's pattern for specs, such as `include: ['tests/*.test.ts']`, with its directory and the ending of a name. */
const SPEC_PATTERN =
  /\b(?:include|testMatch|spec)['"]?:\s*\[?\s*['"](?:\.\/|<rootDir>\/)?((?:[\w-]+\/)*)(?:\*\*\/)?\*([.-](?:spec|test))?/;
const SKIPPED = /^(\..*|node_modules|dist|build|coverage|e2e)$/;

export const fromHere = (path: string): string => relative('.', path).replaceAll(sep, '/');

export const firstExisting = (paths: readonly string[]): string | undefined => paths.find(path => existsSync(path));

export function readManifest(): Pick<Layout, 'esm' | 'scripts' | 'packages'> {
  if (!existsSync('package.json'))
    throw errors.invalidInput(
      'There is no package.json in this directory.',
      'Run `mikro-factory init` in the package that has your MikroORM config.',
    );
  const { type, scripts = {}, dependencies = {}, devDependencies = {} } = nearestManifest(process.cwd());
  return {
    esm: type === 'module',
    scripts: scripts as Layout['scripts'],
    packages: [dependencies, devDependencies].flatMap(group => Object.keys(group as object)),
  };
}

/** Whether the project compiles `src` alone, so that a TypeScript file beside it would move or break the output. */
export function buildsSources(): boolean {
  return (
    existsSync('tsconfig.build.json') ||
    (existsSync('tsconfig.json') && /^[^/\n]*"rootDir":\s*"(\.\/)?\w/m.test(readFileSync('tsconfig.json', 'utf8')))
  );
}

/** A new spec goes beside the existing ones and is named like them, since the runner is known to find those. */
export function specsOfProject(): Pick<Layout, 'hasSpecs' | 'specs' | 'suffix'> {
  const rank = (file: string): number =>
    (file.includes('e2e-spec') ? 0 : /^(specs?|tests?)\//.test(file) ? 100 : 200) + file.split('/').length;
  const [model] = filesUnder(process.cwd(), (_, entry) => {
    if (entry.isDirectory()) return SKIPPED.test(entry.name) ? undefined : 'directory';
    return SPEC.test(entry.name) ? 'file' : undefined;
  })
    .filter(file => !readFileSync(file, 'utf8').includes('playwright'))
    .map(fromHere)
    .sort((a, b) => rank(a) - rank(b));
  if (model) return { hasSpecs: true, specs: posix.dirname(model), suffix: SPEC.exec(model)?.[0] ?? '.spec' };
  const configs = readdirSync('.').filter(file => RUNNER_CONFIG.test(file));
  const [, directory, suffix] = SPEC_PATTERN.exec(configs.map(file => readFileSync(file, 'utf8')).join('\n')) ?? [];
  const specs = directory?.slice(0, -1) || (firstExisting(['spec', 'test', 'tests']) ?? 'spec');
  return { hasSpecs: false, specs, suffix: suffix ?? '.spec' };
}

export function isInstalled(name: string): boolean {
  return (resolveInProject(`${name}/package.json`) ?? resolveInProject(name)) !== undefined;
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
