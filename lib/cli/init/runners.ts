import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { errors } from '../../errors.js';
import { isVersion6 } from '../../orm/base/core.js';
import { nearestManifest } from '../../support/project.js';
import { loaderName } from '../../support/typescript.js';
import { sourceFiles } from '../code/exports.js';
import { importLine } from '../code/syntax.js';
import { emitsMetadata, tsxLacksMetadata } from '../compiler.js';
import { firstExisting, isEndToEnd, isInstalled, named, packageFolder, readManifest, type Layout } from './layout.js';
import { read, settingLines, settingsIn, type Plan } from './plan.js';

export interface RunnerSetup {
  /** What must be installed. */
  readonly packages: readonly string[];
  /** The first lines of a spec. */
  readonly imports: readonly string[];
  readonly command: string;
  readonly watch: string;
}

export const RUNNERS = { mocha, vitest, jest, 'node:test': nodeTest };
export type RunnerName = keyof typeof RUNNERS;

const TEST_ENVIRONMENT = [
  '// As under Vitest and Jest, so that the MikroORM config can choose the test database.',
  "process.env.NODE_ENV ??= 'test';",
];
const JEST_WATCH = 'mikro-factory/jest-watch';
const PLUGIN_IMPORT = "import { mikroFactory } from 'mikro-factory/vitest-plugin';";
const PLUGINS_WITH_SWC = [
  '  // Vite 8 does not compile standard decorators.',
  '  plugins: [mikroFactory(), swc.vite({',
  "    jsc: { parser: { syntax: 'typescript', decorators: true }, transform: { decoratorVersion: '2023-11' } },",
  '  })],',
];

const setupFile = ({ specs, extension }: Layout, as: string = extension): string =>
  posix.join(specs, `mikro-factory.setup.${as}`);
const specGlob = ({ specs, suffix, extension }: Layout): string => posix.join(specs, `**/*${suffix}.${extension}`);

/** The runner of the `test` script, or else the one that is a dependency. */
export function findRunner(): RunnerName {
  const { scripts = {}, dependencies, devDependencies } = readManifest();
  const names = ['mocha', 'vitest', 'jest'] as const;
  const scripted = names.filter(name => new RegExp(`\\b${name}\\b`).test(scripts.test ?? ''));
  if (scripted.length === 0 && /\s--test\b/.test(scripts.test ?? '')) return 'node:test';
  const listed = scripted.length > 0 ? scripted : names.filter(name => name in { ...dependencies, ...devDependencies });
  // In a workspace, the runner may be a dependency of the root.
  const found = listed.length > 0 ? listed : names.filter(isInstalled);
  if (found.length > 1)
    throw errors.invalidInput(`This project has ${found.join(' and ')}.`, 'Choose one with `--runner`.');
  return found[0] ?? 'node:test';
}

/** From version 6, TypeScript reads only the packages of `@types` that are named. */
function typesOfGlobals({ typed }: Layout, runner: string): string[] {
  return typed && !read('tsconfig.json').includes(`"${runner}"`) ? [`/// <reference types="${runner}" />`] : [];
}

/** The config file of a runner, which may be a key of package.json, and `fallback` if it has none. */
function configOf(key: string, files: readonly string[], fallback: string): { file: string; key?: string } {
  const file = firstExisting(files);
  return !file && key in nearestManifest(process.cwd()) ? { file: 'package.json', key } : { file: file ?? fallback };
}

/** The loader to install. tsx emits no decorator metadata, and swc does not run with TypeScript 7. */
export function suggestedLoader(): string {
  return emitsMetadata() ? '@oxc-node/core' : 'tsx';
}

/** The loader that the command line chooses too, so that entities compile in the same way. */
function loaderOf({ typed, esm }: Layout): { packages: string[]; imported?: string; required?: string } {
  if (!typed) return { packages: [] };
  const name = loaderName();
  if (name === '@swc-node/register')
    return { packages: [], required: name, imported: esm ? `${name}/esm-register` : undefined };
  if (name === 'ts-node' && !esm) return { packages: [], required: 'ts-node/register/transpile-only' };
  const loader = (name === 'tsx' && !tsxLacksMetadata()) || name === '@oxc-node/core' ? name : suggestedLoader();
  const entry = loader === 'tsx' ? loader : `${loader}/register`;
  return { packages: [loader], imported: entry, required: entry };
}

function mocha(plan: Plan, layout: Layout): RunnerSetup {
  const { typed, esm, extension, hasSpecs } = layout;
  const { file, key } = configOf('mocha', named('.mocharc', 'cjs js mjs yaml yml jsonc json'), '.mocharc.json');
  const isNew = !existsSync(file);
  const known = key ? JSON.stringify(settingsIn(file, key)) : read(file);
  const hasLoader = /\b(tsx|ts-node|swc-node|oxc-node|babel|esbuild|jiti)\b/.test(`${known} ${layout.scripts.test}`);
  const loader = loaderOf({ ...layout, typed: typed && !hasLoader });
  const setup = setupFile(layout, 'cjs');
  const settings = {
    require: [loader.required ?? [], `./${setup}`, 'mikro-factory/mocha'].flat(),
    ...((!hasSpecs || (isNew && !layout.scripts.test?.includes('mocha'))) && { spec: [specGlob(layout)] }),
    ...(isNew && { extension: [...new Set([extension, 'js', 'cjs', 'mjs'])] }),
    // Mocha splits a pattern at its commas, so braces do not work.
    'watch-files': named('**/*', typed ? 'ts mts cts js mjs cjs' : 'js mjs cjs'),
  };
  // Mocha cannot load an ES module twice in one process, but each parallel run has new processes.
  const needsWorkers = esm && (!typed || `${known} ${loader.required}`.includes('oxc-node'));
  plan.create(setup, TEST_ENVIRONMENT);
  if (needsWorkers && isNew)
    plan.create('.mocharc.cjs', [
      'module.exports = {',
      ...settingLines(settings).map(line => `  ${line}`),
      '  // Mocha loads an edited ES module again only in a new worker.',
      '  ...(process.argv.some(flag => flag === "--watch" || flag === "-w") && { parallel: true, jobs: 2 }),',
      '};',
    ]);
  else if (!known.includes(setup)) plan.addSettings(file, key, settings);
  const lacksWorkers = needsWorkers && !isNew && !known.includes('parallel');
  return {
    packages: ['mocha', ...loader.packages, ...(typed ? ['@types/mocha'] : [])],
    imports: typesOfGlobals(layout, 'mocha'),
    command: 'mocha',
    watch: lacksWorkers ? 'mocha --watch --parallel --jobs 2' : 'mocha --watch',
  };
}

function vitest(plan: Plan, layout: Layout): RunnerSetup {
  const extensions = 'ts mts cts js mjs cjs';
  const own = isEndToEnd(layout) ? firstExisting(named('vitest.config.e2e', extensions)) : undefined;
  const file = own ?? firstExisting([...named('vitest.config', extensions), ...named('vite.config', extensions)]);
  const flags = own ? ` --config ${own}` : '';
  const needsSwc = sourceFiles().some(source => read(source).includes('@mikro-orm/decorators/es'));
  if (!file)
    plan.create(`vitest.config.${layout.esm ? '' : 'm'}${layout.extension}`, [
      PLUGIN_IMPORT,
      ...(needsSwc ? ["import swc from 'unplugin-swc';"] : []),
      "import { defineConfig } from 'vitest/config';",
      '',
      'export default defineConfig({',
      ...(needsSwc ? PLUGINS_WITH_SWC : ['  plugins: [mikroFactory()],']),
      ...(read('tsconfig.json').includes('"paths"') ? ['  resolve: { tsconfigPaths: true },'] : []),
      '});',
    ]);
  else if (!read(file).includes('mikro-factory/vitest-plugin')) addPlugin(plan, file);
  return {
    packages: ['vitest', ...(needsSwc && !file ? ['unplugin-swc', '@swc/core'] : [])],
    imports: ["import { describe, it } from 'vitest';"],
    command: `vitest run${flags}`,
    watch: `vitest${flags}`,
  };
}

/** Edits a Vitest config only if its text leaves no doubt about where the plugins are. */
function addPlugin(plan: Plan, file: string): void {
  const text = read(file);
  const opening = /^export default (?:defineConfig\()?\{(?:[ \t]*(\r?\n[ \t]+))?/m.exec(text);
  const [start = '', gap = ' '] = opening ?? [];
  const mentions = text.replace(/^\s*\/\/.*/gm, '').split(/\bplugins\b/).length - 1;
  const list = `${gap}plugins: [`;
  const isOwnList = mentions === 1 && (gap === ' ' ? text.includes(start + list) : text.includes(list));
  if (!opening || /\.\.\.|\bprojects\b/.test(text) || (mentions > 0 && !isOwnList))
    return plan.ask(`Add the plugin to ${file}, beside any that it has:`, PLUGIN_IMPORT, 'plugins: [mikroFactory()],');
  const edited = isOwnList
    ? text.replace(list, `${list}mikroFactory(), `).replace('mikroFactory(), ]', 'mikroFactory()]')
    : text.replace(start, `${start.trimEnd()}${list}mikroFactory()],${gap.replace(/^ $/, '')}`);
  // Triple-slash directives count only above the imports.
  plan.files.set(file, edited.replace(/^(?=import |export )/m, PLUGIN_IMPORT + (/\r\n/.exec(text)?.[0] ?? '\n')));
}

function jest(plan: Plan, layout: Layout): RunnerSetup {
  const { typed, esm, watched } = layout;
  const own = isEndToEnd(layout) ? firstExisting([`${layout.specs}/jest-e2e.json`]) : undefined;
  const configs = own ? [own] : named('jest.config', 'js ts mjs mts cjs cts json');
  const { file, key } = configOf('jest', configs, 'jest.config.json');
  const isNew = !existsSync(file);
  const { rootDir = '.', roots } = settingsIn(file, key) ?? {};
  const root = posix.join(posix.dirname(file), String(rootDir));
  const fromRoot = (path: string): string => `<rootDir>/${posix.relative(root, path)}`;
  // Jest watches its roots alone.
  const unwatched = watched.map(fromRoot).filter(path => roots !== undefined || path.includes('/..'));
  const setup = setupFile(layout);
  const hasOwnExtractor = read(file).includes('dependencyExtractor') && !read(file).includes(JEST_WATCH);
  const settings = {
    ...(isNew &&
      typed && {
        transform: { '\\.ts$': ['ts-jest', { useESM: esm, tsconfig: { isolatedModules: true } }] },
        moduleNameMapper: { '^(\\.\\.?/.*)\\.js$': ['$1.js', '$1'] },
        ...(esm && { extensionsToTreatAsEsm: ['.ts'] }),
      }),
    ...(isNew && !typed && esm && { transform: {} }),
    setupFilesAfterEnv: [fromRoot(setup)],
    ...(!hasOwnExtractor && { dependencyExtractor: JEST_WATCH }),
    ...(unwatched.length > 0 && { roots: [...(roots ? [] : ['<rootDir>']), ...unwatched] }),
  };
  const script = `${packageFolder('jest') ?? 'node_modules/jest'}/bin/jest.js`;
  // Jest loads ES modules, of which MikroORM 7 is made, only with this flag.
  const bin = esm || !isVersion6() ? `node --experimental-vm-modules ${script}` : 'jest';
  const command = own ? `${bin} --config ${own}` : bin;
  plan.create(setup, [importLine(layout, '{ useFactories }', 'mikro-factory/jest'), '', 'useFactories();']);
  if (!read(file).includes('mikro-factory.setup')) plan.addSettings(file, key, settings);
  return {
    packages: ['jest', ...(typed ? ['@types/jest'] : []), ...(typed && isNew ? ['ts-jest'] : [])],
    imports: typesOfGlobals(layout, 'jest'),
    command,
    watch: `${command} ${hasOwnExtractor ? '--watchAll' : '--watch'}`,
  };
}

function nodeTest(plan: Plan, layout: Layout): RunnerSetup {
  const { packages, imported, required } = loaderOf(layout);
  const loader = imported ? ` --import ${imported}` : required ? ` --require ${required}` : '';
  const setup = './mikro-factory.setup.js';
  // Node.js 20 expands no pattern, so one that the shell can expand is used.
  const specs = specGlob(layout).replace('**/', '');
  const files = parseInt(process.versions.node) > 20 ? `"${specGlob(layout)}"` : specs;
  const first = importLine(layout, '{ useFactories }', 'mikro-factory/node-test');
  plan.create(setupFile(layout), [first, '', ...TEST_ENVIRONMENT, '', 'useFactories();']);
  return {
    packages,
    imports: [
      layout.esm ? `import '${setup}';` : layout.typed ? `import '${setup.slice(0, -3)}';` : `require('${setup}');`,
      importLine(layout, '{ describe, it }', 'node:test'),
    ],
    command: `node${loader} --test ${files}`,
    watch: `node${loader} --test --watch ${files}`,
  };
}
