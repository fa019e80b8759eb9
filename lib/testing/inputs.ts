import { resolve } from 'node:path';
import { migrationDirectories } from '../database/schema/migration-files.js';
import { DEFAULT_DIRECTORIES } from '../definition/loader.js';
import type { MikroORM } from '../orm/base/core.js';
import { toList } from '../support/values.js';
import type { SetupOptions } from '../types/setup.js';

/** A file or folder that a run reads although no spec imports it. It need not exist. */
export interface Input {
  readonly kind: 'config' | 'factories' | 'entities' | 'migrations';
  readonly path: string;
  /** In a folder, only the files whose names have this text count. */
  readonly named?: string;
}

export function inputsOfOptions({ factories = DEFAULT_DIRECTORIES, entities }: Omit<SetupOptions, 'orm'>): Input[] {
  return [
    ...toList(factories || []).map(path => ({ kind: 'factories' as const, path: resolve(String(path)) })),
    ...inputsOfEntities(entities, '.'),
  ];
}

export function inputsOfOrm(orm: MikroORM): Input[] {
  const { entities, entitiesTs, baseDir } = orm.config.getAll();
  return [
    ...inputsOfEntities([entities, entitiesTs].flat(), baseDir),
    ...migrationDirectories(orm).map(path => ({ kind: 'migrations' as const, path })),
  ];
}

/** A glob becomes its fixed folder and the fixed text after its last star, which together match at least as much. */
function inputsOfEntities(entities: unknown, baseDir: string): Input[] {
  return toList(entities).flatMap(glob => {
    if (typeof glob !== 'string' || glob.startsWith('!')) return [];
    const folder = glob.replace(/[^\\/]*[*?{([].*/, '');
    return { kind: 'entities', path: resolve(baseDir, folder), named: /\*([\w.-]*)[^*\\/]*$/.exec(glob)?.[1] };
  });
}
