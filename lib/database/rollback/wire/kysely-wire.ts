/**
 * The `Wire` for MikroORM 7, which sends its statements through Kysely. Kysely's driver and pool are private, so this
 * patches the class of its query executor. That also covers clients which the application obtained earlier.
 */
import { patch, restoreAll } from '../../../support/patch.js';
import { queryOn, transactionMethodsOf, type DriverConnection } from './kysely-connection.js';
import { executorOf, patchKyselyExecutors } from './kysely-executor.js';
import { patchNativeClient } from './native-clients.js';
import { asSql, notingClient, type SqlConnection } from './sql-connection.js';
import { runDump, type Pinned, type Wire, type OwnRequest, ownRequest, sendOurselves } from './wire.js';
import type { Interceptor } from './interceptor.js';

export async function kyselyWire(interceptor: Interceptor): Promise<Wire> {
  for (const connection of interceptor.connections) await connection.ensureConnection();
  const main = asSql(interceptor.connections[0]);
  const restores = [patchKyselyExecutors(main)];
  const natives = new WeakSet<object>();
  /** The driver's database object, if the database runs in this process. */
  let embedded: { exec(sql: string): unknown } | undefined;

  const registerClient = async (connection: SqlConnection): Promise<void> => {
    connection.getClient();
    const native = await nativeClientOf(connection);
    if (!native || natives.has(native)) return;
    natives.add(native);
    if ('exec' in native && connection === main) embedded = native as never;
    restores.push(...patchNativeClient(native, () => interceptor.route()));
  };
  for (const connection of interceptor.connections.map(asSql)) {
    restores.push(
      patch(connection, 'getClient', notingClient),
      patch(connection, 'initClient', init => () => init.call(connection).then(() => registerClient(connection))),
      patch(connection, 'executeDump', executeDump => async dump => {
        const route = embedded && interceptor.route();
        if (!route) return executeDump.call(connection, dump);
        await runDump(route, dump, (_, sql) => Promise.resolve(sendOurselves(() => embedded?.exec(sql))));
      }),
    );
    await registerClient(connection);
  }

  const sample = embedded && (await pin(main));
  sample?.release();
  return {
    kind: executorOf(main).adapter.constructor,
    transactionMethods: sample && transactionMethodsOf(sample.connection as object),
    pin: () => pin(main),
    isReachedDirectly: () => embedded !== undefined && main.connected,
    restore: () => restoreAll(restores),
  };
}

function pin(main: SqlConnection): Promise<Pinned> {
  const request: OwnRequest = { over: false };
  const take = async (): Promise<Pinned> => {
    await main.ensureConnection();
    return new Promise((resolve, reject) => {
      const hold = (connection: DriverConnection): Promise<void> =>
        new Promise(release => {
          resolve({ connection, native: request.native, release, query: sql => queryOn(connection, sql) });
        });
      executorOf(main).provideConnection(hold).catch(reject);
    });
  };
  return ownRequest.run(request, take).finally(() => (request.over = true));
}

/** `undefined` if the application supplied its own Kysely instance, for which `getNativeClient` rejects. */
async function nativeClientOf(connection: SqlConnection): Promise<object | undefined> {
  // `getNativeClient` calls `ensureConnection`, which would wait for itself when this runs during a connect.
  const restore = patch(connection, 'ensureConnection', () => () => Promise.resolve());
  const asking = connection.getNativeClient?.();
  restore();
  return asking?.catch(() => undefined);
}
