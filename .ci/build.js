// Compiles lib/ to dist/. The output is CommonJS, which `require` and `import` both load as one copy.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join } from 'node:path';
import { rollup } from 'rollup';

const ENTRIES = [
  'index',
  'decorators/index',
  'cli/bin',
  ...['mocha', 'jest', 'node-test', 'playwright', 'chai', 'shell', 'vitest-plugin'].map(name => `runners/${name}`),
];

rmSync('dist', { recursive: true, force: true });
mkdirSync('.tmp', { recursive: true });
const modules = mkdtempSync('.tmp/build-');
try {
  compile();
  await bundle();
  // Vitest can only be imported by an ES module.
  copyModule('runners/vitest.mjs', 'dist/runners/vitest.mjs');
  copyModule('runners/vitest-setup.mjs', 'dist/runners/vitest-setup.mjs');
  copyModule('support/import.mjs', 'dist/shared/import.mjs');
  copyFileSync('lib/package.json', 'dist/package.json');
  chmodSync('dist/cli/bin.js', 0o755);
} finally {
  rmSync(modules, { recursive: true });
}

function compile() {
  const flags = [
    ...['--module', 'preserve', '--moduleResolution', 'bundler', '--outDir', modules, '--declarationDir', 'dist'],
    // The package has no lib/, so its source maps carry the sources.
    ...['--sourceMap', '--inlineSources'],
    // Constructors that assign their fields are quicker than those that define them.
    ...['--useDefineForClassFields', 'false'],
  ];
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, ...flags], { stdio: 'inherit' });
}

function compiled(file) {
  return { code: readFileSync(file, 'utf8'), map: JSON.parse(readFileSync(`${file}.map`, 'utf8')) };
}

function copyModule(from, to) {
  const { code, map } = compiled(join(modules, from));
  writeFileSync(to, code);
  writeFileSync(`${to}.map`, JSON.stringify({ ...map, sources: [`../../lib/${from.replace(/js$/, 'ts')}`] }));
}

/** One shared file loads faster than a hundred, and lets the compiler inline across modules. */
async function bundle() {
  const graph = await rollup({
    input: Object.fromEntries(ENTRIES.map(name => [name, join(modules, `${name}.js`)])),
    external: id => !id.startsWith('.') && !isAbsolute(id),
    plugins: [{ name: 'compiled', load: compiled }],
    onwarn(warning) {
      throw new Error(warning.message);
    },
  });
  await graph.write({
    dir: 'dist',
    format: 'cjs',
    generatedCode: 'es2015',
    esModule: true,
    sourcemap: true,
    hoistTransitiveImports: false,
    chunkFileNames: 'shared/[name].js',
    manualChunks: id => (/[\\/]build-\w+[\\/](index\.js|decorators|cli|runners)/.test(id) ? undefined : 'core'),
  });
}
