import { readFileSync } from 'node:fs';
import * as Module from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type * as Vite from 'vite' with { 'resolution-mode': 'import' };
import { importFile, importPackage, isCommonJs, type Importer } from '../support/modules.js';
import { resolveInProject } from '../support/project.js';
import { chosenLoader, compiledWith, isTypeScript, loaderName, runningLoader } from '../support/typescript.js';
import { lazily } from '../support/values.js';
import { isEsm } from './code/exports.js';
import { projectCompiler, tsxLacksMetadata, type Compiler } from './compiler.js';

type Hook = (id: string, context: { parentURL?: string }, next: (id: string, context: object) => unknown) => unknown;

/** Node.js has it from version 22.15. */
const { registerHooks } = Module as { registerHooks?: (hooks: { resolve: Hook; load: Hook }) => void };

/** `import.meta`, or an `await` in a line that is not indented, and is neither a comment nor an async function. */
const NEEDS_ESM = /\bimport\.meta\b|^(?![\s/*]|.*\basync\b).*\bawait\b/m;

const isSource = (url = ''): boolean => isTypeScript(url) && !/\/node_modules\/|\.d\.[cm]?ts$/.test(url);

/** How the commands load a TypeScript project. Without a loader that fits, they use what its test runner compiles with. */
export const importerOfTypedProject = lazily(async (): Promise<Importer> => {
  const esm = isEsm('.');
  // ts-node is registered for CommonJS only.
  const lacksLoader = loaderName() === undefined || (esm && loaderName() === 'ts-node' && !chosenLoader());
  if (runningLoader() || !(lacksLoader || tsxLacksMetadata())) return importFile;
  const compiler = projectCompiler();
  if (compiler && (registerHooks || !esm)) return viaTypeScript(compiler);
  const vitest = resolveInProject('vitest/package.json');
  return vitest ? viaVite(Module.createRequire(vitest).resolve('vite')) : importFile;
});

function viaTypeScript(compiler: Compiler): Importer {
  const { ts, options } = compiler;
  const resolution = { ...options, module: ts.ModuleKind.Preserve, moduleResolution: ts.ModuleResolutionKind.Bundler };
  require.extensions['.ts'] = (module, file) =>
    (module as unknown as { _compile(code: string, file: string): void })._compile(
      compile(compiler, file).source,
      file,
    );
  registerHooks?.({
    resolve(specifier, context, next) {
      const parent = isSource(context.parentURL) && fileURLToPath(context.parentURL ?? '');
      const found = parent && ts.resolveModuleName(specifier, parent, resolution, ts.sys).resolvedModule;
      const url = found ? pathToFileURL(found.resolvedFileName).href : undefined;
      return isSource(url) ? { url, shortCircuit: true } : next(specifier, context);
    },
    load: (url, context, next) =>
      isSource(url) ? { ...compile(compiler, fileURLToPath(url)), shortCircuit: true } : next(url, context),
  });
  compiledWith('typescript');
  return importFile;
}

function compile({ ts, options }: Compiler, fileName: string): { source: string; format: string } {
  const text = readFileSync(fileName, 'utf8');
  const esm = !isCommonJs(fileName) || NEEDS_ESM.test(text);
  const module = esm ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS;
  const defaults = { target: ts.ScriptTarget.ES2022, esModuleInterop: true };
  const compilerOptions = { ...defaults, ...options, module, verbatimModuleSyntax: false, importHelpers: false };
  const { outputText, diagnostics } = ts.transpileModule(text, { fileName, compilerOptions, reportDiagnostics: true });
  // The other diagnostics are about the options.
  const fault = diagnostics?.find(({ file }) => file?.text === text);
  if (fault) throw new SyntaxError(ts.formatDiagnostic(fault, ts.createCompilerHost({})).trim());
  return { source: outputText, format: esm ? 'module' : 'commonjs' };
}

/** As Vite's `runnerImport`, but all files share one runner, so that each entity is loaded once. */
async function viaVite(entry: string): Promise<Importer> {
  const { resolveConfig, createRunnableDevEnvironment } = await importPackage<typeof Vite>(pathToFileURL(entry).href);
  const { env } = process;
  const { NODE_ENV } = env;
  const resolve = { external: true as const, mainFields: [], conditions: ['node'] };
  const project = { consumer: 'server' as const, dev: { moduleRunnerTransform: true }, resolve };
  const define = { __dirname: 'import.meta.dirname', __filename: 'import.meta.filename' };
  const settings = { configFile: false, envDir: false, logLevel: 'silent', environments: { project } } as const;
  const config = await resolveConfig({ ...settings, define, resolve: { tsconfigPaths: true } }, 'serve');
  // Vite sets this variable, by which the MikroORM config may choose its database.
  if (NODE_ENV === undefined) delete env.NODE_ENV;
  const environment = createRunnableDevEnvironment('project', config, { runnerOptions: { hmr: false }, hot: false });
  await environment.init();
  compiledWith('Vite');
  return file => (isTypeScript(file) || !isCommonJs(file) ? environment.runner.import(file) : importFile(file));
}
