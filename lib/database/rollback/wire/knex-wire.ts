/** The `Wire` for MikroORM 6, which sends its statements through Knex. */
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { patch, restoreAll } from '../../../support/patch.js';
import { clientOf, queryOn, patchKnexClients } from './knex-client.js';
import type { Callback } from './pg-client.js';
import { asSql, rememberClient, type SqlConnection } from './sql-connection.js';
import { runDump, type Pinned, type Wire, sendOurselves } from './wire.js';
import type { Interceptor } from './interceptor.js';

export function knexWire(interceptor: Interceptor): Wire {
  const connections = interceptor.connections.map(asSql);
  const main = asSql(interceptor.connections[0]);
  connections.forEach(rememberClient);
  const restores = [
    patchKnexClients(main),
    ...connections.map(connection =>
      patch(connection, 'createKnex', create => () => (create.call(connection), rememberClient(connection))),
    ),
    ...(clientOf(main).dialect === 'sqlite3' ? [patchLoadFile(main, interceptor)] : []),
  ];

  const pin = async (): Promise<Pinned> => {
    const client = clientOf(main);
    const connection = await sendOurselves(() => client.acquireConnection());
    return {
      connection,
      native: connection as object,
      query: sql => queryOn(client, connection, sql),
      release: () => void client.releaseConnection(connection),
    };
  };
  const kind: unknown = Object.getPrototypeOf(clientOf(main));
  return { kind, pin, isReachedDirectly: () => false, restore: () => restoreAll(restores) };
}

/** On SQLite, `loadFile` is the only way to run a script, and it calls the driver directly instead of Knex. */
function patchLoadFile(connection: SqlConnection, interceptor: Interceptor): () => void {
  const send = ({ native }: Pinned, sql: string): Promise<unknown> => {
    const database = native as { exec(sql: string, done: Callback): void };
    return promisify(database.exec.bind(database))(sql);
  };
  return patch(connection, 'loadFile', loadFile => async path => {
    const route = interceptor.route();
    if (!route) return loadFile.call(connection, path);
    const dump = await readFile(path as string, 'utf8');
    await runDump(route, dump, send);
  });
}
