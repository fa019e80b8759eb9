import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { isVersion6 } from '../../orm/base/core.js';
import { nearestManifest } from '../../support/project.js';
import { chosenLoader } from '../../support/typescript.js';
import { addPlugin, addSettings, create, read, settingsIn, type Change } from './changes.js';
import { firstExisting, isInstalled, type Layout } from './layout.js';

export interface RunnerSetup {
  readonly changes: readonly Change[];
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

const named = (name: string, extensions: string): string[] => extensions.split(' ').map(each => `${name}.${each}`);
const mentions = (file: string, text: string): boolean => existsSync(file) && read(file).includes(text);
const isEndToEnd = ({ suffix }: Layout): boolean => suffix.includes('e2e');
const setupFile = ({ specs, extension }: Layout, as: string = extension): string =>
  posix.join(specs, `mikro-factory.setup.${as}`);
const specGlob = ({ specs, suffix, extension }: Layout): string => posix.join(specs, `**/*${suffix}.${extension}`);

export function importLine({ typed, esm }: Layout, names: string, from: string): string {
  return typed || esm ? `import { ${names} } from '${from}';` : `const { ${names} } = require('${from}');`;
}

/** The config file of a runner, which may be a key of package.json, and `fallback` if it has none. */
function configOf(key: string, files: readonly string[], fallback: string): { file: string; key?: string } {
  const file = firstExisting(files);
  return !file && key in nearestManifest(process.cwd()) ? { file: 'package.json', key } : { file: file ?? fallback };
}

/** The loader that the command line chooses too, so that entities compile in the same way. */
function loaderOf({ typed, esm }: Layout): { packages: string[]; imported?: string; required?: string } {
  if (!typed) return { packages: [] };
  const name = chosenLoader()?.name ?? ['@swc-node/register', 'tsx', ...(esm ? [] : ['ts-node'])].find(isInstalled);
  if (name === '@swc-node/register') {
    const required = '@swc-node/register';
    return { packages: [], required, imported: esm ? `${required}/esm-register` : undefined };
  }
  if (name === 'ts-node') return { packages: [], required: 'ts-node/register/transpile-only' };
  return { packages: ['tsx'], imported: 'tsx', required: 'tsx' };
}

function mocha(layout: Layout): RunnerSetup {
  const { typed, esm, extension, hasSpecs } = layout;
  const { file, key } = configOf('mocha', named('.mocharc', 'cjs js mjs yaml yml jsonc json'), '.mocharc.json');
  const isNew = !existsSync(file);
  const known = key ? JSON.stringify(settingsIn(file, key)) : isNew ? '' : read(file);
  const hasLoader = /\b(tsx|ts-node|swc-node|babel|esbuild|jiti)\b/.test(`${known} ${layout.scripts.test}`);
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
  const needsWorkers = esm && !typed;
  const config =
    needsWorkers && isNew
      ? create('.mocharc.cjs', [
          'module.exports = {',
          ...Object.entries(settings).map(([name, value]) => `  "${name}": ${JSON.stringify(value)},`),
          '  // Mocha loads an edited ES module again only in a new worker.',
          '  ...(process.argv.some(flag => flag === "--watch" || flag === "-w") && { parallel: true, jobs: 2 }),',
          '};',
        ])
      : addSettings(file, key, settings);
  return {
    changes: [...create(setup, TEST_ENVIRONMENT), ...(known.includes(setup) ? [] : config)],
    packages: ['mocha', ...loader.packages, ...(typed ? ['@types/mocha'] : [])],
    imports: [],
    command: 'mocha',
    watch:
      needsWorkers && !isNew && !known.includes('parallel') ? 'mocha --watch --parallel --jobs 2' : 'mocha --watch',
  };
}

function vitest(layout: Layout): RunnerSetup {
  const extensions = 'ts mts cts js mjs cjs';
  const own = isEndToEnd(layout) ? firstExisting(named('vitest.config.e2e', extensions)) : undefined;
  const file = own ?? firstExisting([...named('vitest.config', extensions), ...named('vite.config', extensions)]);
  const flags = own ? ` --config ${own}` : '';
  const fresh = create(`vitest.config.${layout.esm ? '' : 'm'}${layout.extension}`, [
    "import { mikroFactory } from 'mikro-factory/vitest-plugin';",
    "import { defineConfig } from 'vitest/config';",
    '',
    'export default defineConfig({ plugins: [mikroFactory()] });',
  ]);
  return {
    changes: !file ? fresh : mentions(file, 'mikro-factory/vitest-plugin') ? [] : addPlugin(file),
    packages: ['vitest'],
    imports: ["import { describe, it } from 'vitest';"],
    command: `vitest run${flags}`,
    watch: `vitest${flags}`,
  };
}

function jest(layout: Layout): RunnerSetup {
  const { typed, esm, watched } = layout;
  const own = isEndToEnd(layout) ? firstExisting([`${layout.specs}/jest-e2e.json`]) : undefined;
  const { file, key } = configOf(
    'jest',
    own ? [own] : named('jest.config', 'js ts mjs mts cjs cts json'),
    'jest.config.json',
  );
  const isNew = !existsSync(file);
  const { rootDir = '.', roots } = settingsIn(file, key) ?? {};
  const root = posix.join(posix.dirname(file), String(rootDir));
  const fromRoot = (path: string): string => `<rootDir>/${posix.relative(root, path)}`;
  // Jest watches its roots alone.
  const unwatched = watched.map(fromRoot).filter(path => roots !== undefined || path.includes('/..'));
  const setup = setupFile(layout);
  const settings = {
    ...(isNew &&
      typed && {
        transform: { '\\.ts$': ['ts-jest', { useESM: esm, tsconfig: { isolatedModules: true } }] },
        moduleNameMapper: { '^(\\.\\.?/.*)\\.js$': ['$1.js', '$1'] },
        ...(esm && { extensionsToTreatAsEsm: ['.ts'] }),
      }),
    ...(isNew && !typed && esm && { transform: {} }),
    setupFilesAfterEnv: [fromRoot(setup)],
    ...(unwatched.length > 0 && { roots: [...(roots ? [] : ['<rootDir>']), ...unwatched] }),
  };
  // Jest loads ES modules, of which MikroORM 7 is made, only with this flag.
  const bin = esm || !isVersion6() ? 'node --experimental-vm-modules node_modules/jest/bin/jest.js' : 'jest';
  const command = own ? `${bin} --config ${own}` : bin;
  return {
    changes: [
      ...create(setup, [importLine(layout, 'useFactories', 'mikro-factory/jest'), '', 'useFactories();']),
      ...(mentions(file, 'mikro-factory.setup') ? [] : addSettings(file, key, settings)),
    ],
    packages: ['jest', ...(typed ? ['@types/jest'] : []), ...(typed && isNew ? ['ts-jest'] : [])],
    imports: [],
    command,
    watch: `${command} --watchAll`,
  };
}

function nodeTest(layout: Layout): RunnerSetup {
  const { packages, imported, required } = loaderOf(layout);
  const loader = imported ? ` --import ${imported}` : required ? ` --require ${required}` : '';
  const setup = './mikro-factory.setup.js';
  // Node.js 20 expands no pattern, so one that the shell can expand is used.
  const specs = specGlob(layout).replace('**/', '');
  const files = parseInt(process.versions.node) > 20 ? `"${specGlob(layout)}"` : specs;
  return {
    changes: create(setupFile(layout), [
      importLine(layout, 'useFactories', 'mikro-factory/node-test'),
      '',
      ...TEST_ENVIRONMENT,
      '',
      'useFactories();',
    ]),
    packages,
    imports: [
      layout.esm ? `import '${setup}';` : layout.typed ? `import '${setup.slice(0, -3)}';` : `require('${setup}');`,
      importLine(layout, 'describe, it', 'node:test'),
    ],
    command: `node${loader} --test ${files}`,
    watch: `node${loader} --test --watch ${files}`,
  };
}
