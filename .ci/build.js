// Compiles lib/ to dist/. The output is CommonJS, which `require` and `import` both load as one copy.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { rollup } from 'rollup';

const ENTRIES = [
  'index',
  'decorators/index',
  'cli/bin',
  ...['mocha', 'jest', 'jest-watch', 'node-test', 'playwright', 'chai', 'shell', 'vitest-plugin'].map(
    name => `runners/${name}`,
  ),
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

/** Makes a chunk for each `require` of one of our own modules. */
function onDemand() {
  return {
    name: 'on-demand',
    transform(code, importer) {
      const requireChunk = (_, path) => {
        const id = resolve(dirname(importer), path);
        const name = `shared/${basename(dirname(id))}.js`;
        return `require(import.meta.ROLLUP_FILE_URL_${this.emitFile({ type: 'chunk', id, fileName: name })})`;
      };
      return { code: code.replace(/\brequire\(['"](\.\.?\/.+?)['"]\)/g, requireChunk), map: null };
    },
    resolveFileUrl: ({ relativePath }) => `'./${relativePath}'`,
  };
}

/** One other character makes Node.js decode the whole file slowly, and V8 keep it in two bytes a character. */
function asciiOnly() {
  const escape = character => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return { name: 'ascii-only', transform: code => ({ code: code.replace(/[\u0080-\uffff]/g, escape), map: null }) };
}

function isImportedByIndex(id, getModuleInfo, seen = new Set()) {
  if (seen.has(id)) return false;
  seen.add(id);
  const index = resolve(modules, 'index.js');
  return getModuleInfo(id).importers.some(each => each === index || isImportedByIndex(each, getModuleInfo, seen));
}

/** All that the main entry point imports goes into one file, which loads faster than hundreds. */
async function bundle() {
  const graph = await rollup({
    input: Object.fromEntries(ENTRIES.map(name => [name, join(modules, `${name}.js`)])),
    external: id => !id.startsWith('.') && !isAbsolute(id),
    plugins: [{ name: 'compiled', load: compiled }, onDemand(), asciiOnly()],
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
    manualChunks: (id, { getModuleInfo }) => (isImportedByIndex(id, getModuleInfo) ? 'core' : undefined),
  });
}
