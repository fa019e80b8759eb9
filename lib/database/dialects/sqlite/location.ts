import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Query } from '../../../sql/query.js';
import type { LocationDialect } from '../../location/dialect.js';

export const IN_MEMORY = /^(file:)?:memory:|[?&]mode=memory|^$/;
export const LIBSQL_SERVER = /^(libsql|https?|wss?):/;

export const pathOf = (dbName: string): string => dbName.replace(/^file:/, '');

/** The file of a connection's main database. Empty if that is in memory. */
export async function mainFile(run: Query): Promise<string> {
  return String((await run("select file from pragma_database_list where name = 'main'"))[0]?.file ?? '');
}

export const location: LocationDialect = {
  async locate(run, { em }) {
    const attached = await run("select file from pragma_database_list where name <> 'temp' order by seq");
    // A libSQL server answers with a path of its own, or with none.
    if (LIBSQL_SERVER.test(String(em.config.get('dbName')))) return [{ name: undefined }];
    return attached.map(({ file }) => (file ? { name: String(file) } : { name: ':memory:', inMemory: true }));
  },
  async identify(run) {
    const file = await mainFile(run);
    return { server: '', name: file && realpathSync(file), user: '' };
  },
  async isOn(run, dbName) {
    const file = await mainFile(run);
    return existsSync(file) && existsSync(dbName) && realpathSync(file) === realpathSync(dbName);
  },
  clientCommand: ({ name, url }) => (url.startsWith('file:') ? ['sqlite3', name] : [url]),
  files: {
    saveAs: (run, file) => run('vacuum into ?', [file]),
    missingFile(dbName) {
      const file = dbName.startsWith('file://') ? fileURLToPath(dbName) : dbName.replace(/^file:([^?]*).*/, '$1');
      return IN_MEMORY.test(dbName) || /^\w+:\/\//.test(file) || existsSync(file) ? undefined : file;
    },
    driverOptionsFor(readyMade, file) {
      const type = readyMade?.constructor as (new (file: string) => object) | undefined;
      return type?.name === 'NodeSqliteDialect' ? new type(file) : undefined;
    },
    addressOf(dbName) {
      if (IN_MEMORY.test(dbName)) return undefined;
      if (LIBSQL_SERVER.test(dbName)) return { name: new URL(dbName).host, url: dbName };
      const name = dbName.startsWith('file://') ? fileURLToPath(dbName) : resolve(pathOf(dbName));
      return { name, url: pathToFileURL(name).href };
    },
  },
};
