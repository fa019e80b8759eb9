/** MikroORM 6 sends everything through Knex. */
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { patch, patchOnce, restoreAll } from '../../../support/patch.js';
import { clientOf, keyOf, queryOn, tapClients, type Client } from './knex-client.js';
import { sendOurselves } from './own-requests.js';
import type { Callback } from './pg-client.js';
import { asSql, rememberClient, type SqlConnection } from './sql-connection.js';
import { dumpStatement, withSession, type Junction, type Pinned, type Wire } from './wire.js';

export function tapKnex(junction: Junction): Wire {
  const connections = junction.connections.map(asSql);
  const main = asSql(junction.connections[0]);
  const prototype = Object.getPrototypeOf(clientOf(main)) as Client;
  const claim = (connection: SqlConnection): void => {
    keyOf(clientOf(connection));
    rememberClient(connection);
  };
  connections.forEach(claim);
  const restores = [
    patchOnce(prototype, () => tapClients(prototype)),
    ...connections.map(connection =>
      patch(connection, 'createKnex', create => () => (create.call(connection), claim(connection))),
    ),
    ...(clientOf(main).dialect === 'sqlite3' ? [tapLoadFile(main, junction)] : []),
  ];

  const pin = async (): Promise<Pinned> => {
    const client = clientOf(main);
    const connection = await sendOurselves(() => client.acquireConnection());
    return {
      connection,
      native: connection,
      query: sql => queryOn(client, connection, sql),
      release: () => void client.releaseConnection(connection),
    };
  };
  const beginAndCommit = () =>
    (main.getKnex() as unknown as { transaction(work: unknown): Promise<void> }).transaction(() => Promise.resolve());
  return { kind: prototype, pin, beginAndCommit, isReachedDirectly: false, restore: () => restoreAll(restores) };
}

/** On SQLite, this is the one way to run a script, and it calls the driver itself. */
function tapLoadFile(connection: SqlConnection, junction: Junction): () => void {
  const send = ({ native }: Pinned, sql: string): Promise<unknown> => {
    const database = native as { exec(sql: string, done: Callback): void };
    return promisify(database.exec.bind(database))(sql);
  };
  return patch(connection, 'loadFile', loadFile => async path => {
    const route = junction.route();
    if (!route) return loadFile.call(connection, path);
    const dump = await readFile(path as string, 'utf8');
    await withSession(route, session => session.run(dumpStatement(dump, send)));
  });
}
