import type { EntityManager } from '../../orm/base/core.js';
import { onDemand } from '../../support/on-demand.js';
import { remember } from '../../support/values.js';
import type { Dialect } from './dialect.js';
import { generic, mongo } from './generic/index.js';
import type * as Mysql from './mysql/index.js';
import type * as Postgresql from './postgresql/index.js';
import type * as Sqlite from './sqlite/index.js';

const postgresql = onDemand<typeof Postgresql>(() => require('./postgresql/index.js'));
const sqlite = onDemand<typeof Sqlite>(() => require('./sqlite/index.js'));
const mysql = onDemand<typeof Mysql>(() => require('./mysql/index.js'));

type Platform = ReturnType<EntityManager['getPlatform']>;

/** By the name of MikroORM's platform class, or of a class that it extends. */
const PLATFORMS: [RegExp, (platform: Platform) => Dialect][] = [
  [/PostgreSql/i, platform => (platform.supportsMultipleStatements() ? postgresql().postgresql : postgresql().pglite)],
  [/Sqlite|LibSql/i, () => sqlite().sqlite],
  [/MySql|MariaDb/i, () => mysql().mysql],
  [/Mongo/i, () => mongo],
];

const known = new WeakMap<object, Dialect>();

export function dialectOf(em: EntityManager): Dialect {
  const platform = em.getPlatform();
  return remember(known, platform, () => findDialect(platform, platform.constructor));
}

function findDialect(platform: Platform, type: unknown): Dialect {
  if (typeof type !== 'function') return generic;
  const found = PLATFORMS.find(([pattern]) => pattern.test(type.name));
  return found ? found[1](platform) : findDialect(platform, Object.getPrototypeOf(type));
}
