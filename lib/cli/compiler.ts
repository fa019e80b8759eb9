import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import type * as TypeScript from 'typescript';
import { requireIfInstalled } from '../support/modules.js';
import { showFile } from '../support/place.js';
import { resolveInProject } from '../support/project.js';
import { chosenLoader, loaderName } from '../support/typescript.js';
import { lazily } from '../support/values.js';
import { isEsm, sourceFiles } from './code/exports.js';

const EMITS_METADATA = /^[^/\n]*"emitDecoratorMetadata":\s*true/m;

export interface Compiler {
  readonly ts: typeof TypeScript;
  readonly options: TypeScript.CompilerOptions;
}

/** The project's `typescript` with the options of its tsconfig. TypeScript 7 lacks this API, and gives nothing. */
export const projectCompiler = lazily((): Compiler | undefined => {
  const ts = requireIfInstalled<typeof TypeScript>('typescript');
  if (typeof ts?.createProgram !== 'function') return undefined;
  const configFile = ts.findConfigFile(process.cwd(), file => ts.sys.fileExists(file));
  const config: unknown = configFile && ts.readConfigFile(configFile, file => ts.sys.readFile(file)).config;
  return { ts, options: ts.parseJsonConfigFileContent(config ?? {}, ts.sys, dirname(configFile ?? '.')).options };
});

export function emitsMetadata(): boolean {
  const own = existsSync('tsconfig.json') ? readFileSync('tsconfig.json', 'utf8') : '';
  return projectCompiler()?.options.emitDecoratorMetadata ?? EMITS_METADATA.test(own);
}

/** tsx would be the loader only because it is installed, and the entities may need the metadata that it leaves out. */
export function tsxLacksMetadata(): boolean {
  if (loaderName() !== 'tsx' || chosenLoader() || !emitsMetadata()) return false;
  // Metadata can break the circular imports of ES modules, so those must show that they read it.
  return !isEsm('.') || sourceFiles().some(file => readFileSync(file, 'utf8').includes('ReflectMetadataProvider'));
}

/**
 * A warning, if no tsconfig of the project makes the compiler read `file`. The compiler itself is asked, since
 * `extends`, references and files of the same name all have a say.
 */
export function whyUnseen(file: string): string | undefined {
  const manifest = resolveInProject('typescript/package.json');
  const configs = configsAbove(dirname(resolve(file)));
  if (!manifest || configs.length === 0) return undefined;

  const wanted = realpathSync.native(file);
  const sources: string[] = [];
  for (const config of configs) {
    const read = filesRead(join(dirname(manifest), 'bin/tsc'), config);
    if (read.includes(wanted)) return undefined;
    sources.push(...read.filter(path => !/^\.\.|node_modules/.test(relative('.', path))));
  }
  const name = basename(file);
  const twin = wanted.replace(/\.d(\.[cm]?ts)$/, '$1');
  const [directory] = sources.map(path => dirname(path)).sort((a, b) => a.length - b.length);
  const fix =
    twin !== wanted && existsSync(twin)
      ? `It skips a declaration beside ${showFile(twin)}, so choose another name with \`--out\`.`
      : `Add it to \`include\`${directory ? `, or run \`mikro-factory types --out ${showFile(join(directory, name))}\`` : ''}.`;
  return `TypeScript does not read ${file} under ${configs.map(showFile).join(' or ')}, so factory names stay untyped. ${fix}`;
}

/** The configs in the working directory, and in those between it and `directory`. */
function configsAbove(directory: string): string[] {
  if (relative('.', directory).startsWith('..')) return configsAbove(process.cwd());
  const own = readdirSync(directory)
    .filter(name => /^[jt]sconfig\b.*\.json$/.test(name))
    .sort((a, b) => a.length - b.length)
    .map(name => join(directory, name));
  const isTop = relative('.', directory) === '' || dirname(directory) === directory;
  return isTop ? own : [...own, ...configsAbove(dirname(directory))];
}

function filesRead(tsc: string, config: string): string[] {
  const { stdout, error } = spawnSync(process.execPath, [tsc, '--project', config, '--listFilesOnly'], {
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  if (error) throw error;
  return stdout
    .split(/\r?\n/)
    .filter(line => existsSync(line))
    .map(path => realpathSync.native(path));
}
