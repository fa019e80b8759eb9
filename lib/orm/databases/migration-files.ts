import { readFileSync, statSync } from 'node:fs';
import { basename, dirname, relative, resolve } from 'node:path';
import { filesUnder } from '../../support/files.js';
import { core, type MikroORM } from '../base/core.js';
import { digestOf } from './inventory.js';

const USUAL_DIRECTORIES = ['migrations', 'src/migrations', 'dist/migrations', 'build/migrations'];
const CODE = /(?<!\.d)\.[cm]?[jt]s$/;
/** What a migration writes, or does not read. */
const BY_PRODUCT = /^\.|^node_modules$|\.(map|log|tsbuildinfo|db|sqlite3?)(-\w+)?$|\.mikro-factory-/;
const RELATIVE_PATH = /["'`](\.\.?\/[^"'`\n]+)["'`]/g;
const READS_FILES = /readFile|readdir|createReadStream|loadFile/;
const DATA = /\.(sql|csv|tsv)$/i;
const ENDINGS = ['', '.ts', '.js', '.json', '/index.ts', '/index.js'];

/** Both the sources and the compiled files, since the migrator may take either. */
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
  return migrationDirectories(orm).some(directory => filesIn(directory).some(file => CODE.test(file)));
}

/** Changes with the migrations, the files beside them, the files that they may read, and their options. */
export function migrationsFingerprint(orm: MikroORM): string {
  const { config } = orm;
  const {
    migrationsList = [],
    glob,
    tableName,
    transactional,
    disableForeignKeys,
    ...others
  } = config.get('migrations');
  const options = [glob, tableName, transactional, disableForeignKeys, (others as { schema?: string }).schema];
  const settings = (['schema', 'charset', 'collate', 'preferTs'] as const).map(key => config.get(key));
  const parts = [JSON.stringify([options, settings, core.Utils.getORMVersion()])];
  for (const migration of migrationsList) {
    parts.push(migration.name ?? '');
    let type: unknown = typeof migration === 'function' ? migration : migration.class;
    for (; typeof type === 'function'; type = Object.getPrototypeOf(type)) parts.push(String(type));
  }
  const files = new Set(migrationDirectories(orm).flatMap(filesIn));
  let project: string[] | undefined;
  for (const file of files) {
    const text = readFileSync(file, 'latin1');
    parts.push(relative(config.get('baseDir'), file), text);
    if (!CODE.test(file)) continue;
    for (const [, path = ''] of text.matchAll(RELATIVE_PATH))
      for (const named of filesAt(resolve(dirname(file), path))) files.add(named);
    // A path may be put together in any way, so whatever such a migration could read counts.
    if (!READS_FILES.test(text)) continue;
    for (const other of (project ??= filesIn(config.get('baseDir'))))
      if (DATA.test(other) || (!CODE.test(other) && text.includes(basename(other)))) files.add(other);
  }
  return digestOf(parts);
}

function filesIn(directory: string): string[] {
  if (kindOf(directory) !== 'directory') return [];
  return filesUnder(directory, (path, { name }) => (BY_PRODUCT.test(name) ? undefined : kindOf(path)));
}

/** What an import of this path may mean. TypeScript names its files by their compiled ending. */
function filesAt(path: string): string[] {
  const candidates = [...ENDINGS.map(ending => path + ending), path.replace(/js$/, 'ts')];
  return candidates.filter(file => kindOf(file) === 'file');
}

function kindOf(path: string): 'file' | 'directory' | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() ? 'file' : stats?.isDirectory() ? 'directory' : undefined;
  } catch (error) {
    // A path that goes on below a file.
    if ((error as { code?: string }).code === 'ENOTDIR') return undefined;
    throw error;
  }
}
