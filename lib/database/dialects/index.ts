import type { EntityManager } from '../../orm/base/core.js';
import { remember } from '../../support/values.js';
import type { Dialect } from './dialect.js';
import { generic, mongo } from './generic/index.js';
import { mysql } from './mysql/index.js';
import { pglite, postgresql } from './postgresql/index.js';
import { sqlite } from './sqlite/index.js';

/** By the name of MikroORM's platform class, or of a class that it extends. */
const PLATFORMS: [RegExp, Dialect][] = [
  [/PostgreSql/i, postgresql],
  [/Sqlite|LibSql/i, sqlite],
  [/MySql|MariaDb/i, mysql],
  [/Mongo/i, mongo],
];

const known = new WeakMap<object, Dialect>();

export function dialectOf(em: EntityManager): Dialect {
  const platform = em.getPlatform();
  return remember(known, platform, () => {
    const dialect = dialectOfClass(platform.constructor);
    return dialect === postgresql && !platform.supportsMultipleStatements() ? pglite : dialect;
  });
}

function dialectOfClass(type: unknown): Dialect {
  if (typeof type !== 'function') return generic;
  return PLATFORMS.find(([pattern]) => pattern.test(type.name))?.[1] ?? dialectOfClass(Object.getPrototypeOf(type));
}
