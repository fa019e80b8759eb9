import { errors } from '../../errors.js';
import { isObject, type Data } from '../../support/values.js';
import type { DatabaseAddress } from '../../types/setup.js';
import type { EntityManager } from '../../orm/base/core.js';
import { databaseName } from './location.js';
import { dialectOf } from '../dialects/index.js';

/** A MongoDB URL may list several hosts, which `URL` does not take. */
const URL_PARTS = /^([\w+]+):\/\/([^/?]*)(?:\/([^?]*))?(\?.*)?$/;

/** Where another process finds the database that the ORM is on now. */
export function addressOf(em: EntityManager): DatabaseAddress {
  const { location, inProcess } = dialectOf(em);
  const options: unknown = em.config.get('driverOptions');
  const given = (isObject(options) ? options : {}) as Data;
  // `driverOptions` win over the rest of the config. MikroORM 6 has them under `connection`.
  const driver = { ...given, ...(isObject(given.connection) && given.connection) };
  const file = location.files?.addressOf(String(driver.filename ?? driver.dbName ?? em.config.get('dbName')));
  if (file) return file;
  if (inProcess)
    throw errors.invalidInput(
      '`Factory.database` has no address to give: the database lives in this process, and no other can reach it.',
      'Use a SQLite file or a database server.',
    );
  if (typeof options === 'function' || typeof given.connection === 'function' || 'createDriver' in given)
    throw errors.invalidInput(
      '`Factory.database` cannot tell where the database is, because `driverOptions` make the connection.',
      'Name it with `clientUrl`, or with `host` and `dbName`.',
    );

  const name = databaseName(em);
  const whole = driver.connectionString ?? driver.connection;
  if (typeof whole === 'string') return { name, url: whole };
  const [, scheme, authority, path, search = ''] = URL_PARTS.exec(em.config.get('clientUrl') ?? '') ?? [];
  if (location.clusterUrl) return { name, url: location.clusterUrl({ scheme, authority, path, search }, name) };
  const server = { ...em.getConnection('write').getConnectionOptions(), ...driver };
  return {
    name,
    get url() {
      return `${scheme}://${authorityOf(server)}/${encodeURIComponent(name)}${search}`;
    },
  };
}

function authorityOf({ user, password, host, port }: Data): string {
  if (typeof password === 'function')
    throw errors.invalidInput(
      '`Factory.database` has no `url`, because the `password` of the config is a function.',
      'Pass `Factory.database.name` to the other process, and let it get the password itself.',
    );
  const encoded = (part: unknown): string => (typeof part === 'string' ? encodeURIComponent(part) : '');
  const credentials = encoded(user) + (password ? `:${encoded(password)}` : '');
  const isIpv6 = typeof host === 'string' && /^\[?[\da-f.]*:[\da-f:.]*]?$/i.test(host);
  const place = isIpv6 ? `[${host.replace(/[[\]]/g, '')}]` : encoded(host);
  return `${credentials && `${credentials}@`}${place}${port ? `:${Number(port)}` : ''}`;
}
