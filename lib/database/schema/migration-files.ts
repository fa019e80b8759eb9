import { accessSync, constants, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { filesUnder } from '../../support/files.js';
import { showFile } from '../../support/place.js';
import { codeOf } from '../../support/values.js';
import { core, type MikroORM } from '../../orm/base/core.js';
import { outerVariableOf, dependenciesOf } from './migration-code.js';

const USUAL_DIRECTORIES = ['migrations', 'src/migrations', 'dist/migrations', 'build/migrations'];
const CODE = /(?<!\.d)\.[cm]?[jt]s$/;
const ENDINGS = ['', '.ts', '.js', '.json', '/index.ts', '/index.js'];
/** Imports that need not be followed: MikroORM, whose version is in the fingerprint, and compilers' helpers. */
const KNOWN_PACKAGES = /^(@mikro-orm\/[\w-]+$|tslib$|@swc\/helpers\/|@babel\/runtime\/)/;

/** Something that a migration depends on and that its source text does not show. */
export interface UnknownInput {
  readonly reason: string;
  /** The loaded class, if only the variables around it are unknown. */
  readonly loaded?: object;
}

export interface MigrationInputs {
  readonly parts: string[];
  readonly unknowns: UnknownInput[];
}

/** The folders of both the sources and the compiled files, since the migrator may take either. */
export function migrationDirectories({ config }: MikroORM): string[] {
  const { path, pathTs } = config.get('migrations');
  const named = [path, pathTs].filter(each => each !== undefined);
  // MikroORM 7 fills in its defaults only when it first migrates.
  const isUsual = named.every(each => USUAL_DIRECTORIES.includes(each.replace(/^\.\//, '')));
  return (isUsual ? USUAL_DIRECTORIES : named).map(each => resolve(config.get('baseDir'), each));
}

export function hasMigrations(orm: MikroORM): boolean {
  const { migrationsList } = orm.config.get('migrations');
  if (migrationsList) return migrationsList.length > 0;
  return migrationDirectories(orm).some(directory => codeIn(directory).length > 0);
}

/** The migrations, the files that they import and their options, and what else they may depend on. */
export function inputsOfMigrations(orm: MikroORM): MigrationInputs {
  const { config } = orm;
  const { migrationsList, glob, tableName, transactional, disableForeignKeys, ...others } = config.get('migrations');
  const options = [glob, tableName, transactional, disableForeignKeys, (others as { schema?: string }).schema];
  const settings = (['schema', 'charset', 'collate', 'preferTs'] as const).map(key => config.get(key));
  const parts = [JSON.stringify([options, settings, core.Utils.getORMVersion()])];
  const inputs: MigrationInputs = { parts, unknowns: [] };
  if (!migrationsList) addFiles(inputs, migrationDirectories(orm).flatMap(codeIn), config.get('baseDir'));
  for (const migration of migrationsList ?? []) {
    const name = migration.name ?? '';
    parts.push(name);
    addClass(inputs, name, typeof migration === 'function' ? migration : migration.class);
  }
  return inputs;
}

function addClass({ parts, unknowns }: MigrationInputs, name: string, loaded: object): void {
  for (let type: unknown = loaded; isOfProject(type); type = Object.getPrototypeOf(type)) {
    const source = String(type);
    parts.push(source);
    const { imports, unknown = imports[0] && `imports '${imports[0]}'` } = dependenciesOf(source);
    const reason = unknown ?? outerVariableOf(type);
    if (reason) unknowns.push({ reason: `${name} ${reason}`, loaded: unknown ? undefined : loaded });
  }
}

/** Whether a class is the project's own. MikroORM's `Migration`, the root of the chain, is not. */
function isOfProject(type: unknown): type is object {
  if (typeof type !== 'function' || !type.prototype) return false;
  const isRoot = !(Object.getPrototypeOf(type) as { prototype?: unknown }).prototype;
  return !(isRoot && 'setTransactionContext' in (type.prototype as object));
}

function addFiles({ parts, unknowns }: MigrationInputs, migrations: readonly string[], baseDir: string): void {
  const files = new Set(migrations);
  for (const file of files) {
    const text = readFileSync(file, 'utf8');
    parts.push(relative(baseDir, file), text);
    if (file.endsWith('.json')) continue;
    const { imports, unknown } = dependenciesOf(text);
    if (unknown) unknowns.push({ reason: `${showFile(file)} ${unknown}` });
    for (const path of imports.filter(each => !KNOWN_PACKAGES.test(each))) {
      const found = /^\.\.?(\/|$)/.test(path) ? filesAt(resolve(dirname(realpathSync(file)), path)) : [];
      if (found.length === 0) unknowns.push({ reason: `${showFile(file)} imports '${path}'` });
      for (const imported of found) files.add(imported);
    }
  }
}

function codeIn(directory: string): string[] {
  if (kindOf(directory) !== 'directory') return [];
  const files = filesUnder(directory, (path, { name }) => (/^\.|^node_modules$/.test(name) ? undefined : kindOf(path)));
  return files.filter(file => CODE.test(file));
}

/** The files that an import of this path may mean. TypeScript imports a `.ts` file as `.js`. */
function filesAt(path: string): string[] {
  const candidates = [...ENDINGS.map(ending => path + ending), path.replace(/js$/, 'ts')];
  return candidates.filter(file => kindOf(file) === 'file');
}

/** Gives nothing for what the user may not read, since the migrator cannot load that either. */
function kindOf(path: string): 'file' | 'directory' | undefined {
  try {
    accessSync(path, constants.R_OK);
    const stats = statSync(path);
    return stats.isFile() ? 'file' : stats.isDirectory() ? 'directory' : undefined;
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM'].includes(String(codeOf(error)))) return undefined;
    throw error;
  }
}
