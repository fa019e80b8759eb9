/**
 * MikroORM 7 sends everything through Kysely, whose driver and pool are private. The one open door is its query
 * executor, so this patches that class: clients that the application took earlier are covered too.
 */
import { patch, patchOnce, restoreAll, type Restore } from '../../../support/patch.js';
import { execute, raw, transactionMethodsOf, type DriverConnection } from './kysely-connection.js';
import { executorOf, tapExecutors, type Executor } from './kysely-executor.js';
import { noteClient } from './client-routing.js';
import { tapNativeClient } from './native-clients.js';
import { ownRequest, sendOurselves, type OwnRequest } from './own-requests.js';
import { asSql, type SqlConnection } from './sql-connection.js';
import { dumpStatement, withSession, type Junction, type Pinned, type Wire } from './wire.js';

export class KyselyWire implements Wire {
  transactionMethods: Wire['transactionMethods'];
  private readonly main: SqlConnection;
  private readonly natives = new WeakSet<object>();
  private readonly restores: Restore[] = [];
  /** The database itself, if it lives in this process. */
  private embedded: { exec(sql: string): unknown } | undefined;

  static async open(junction: Junction): Promise<KyselyWire> {
    for (const connection of junction.connections) await connection.ensureConnection();
    const wire = new KyselyWire(junction);
    for (const connection of junction.connections) await wire.watch(asSql(connection));
    if (wire.embedded) {
      const { connection, release } = await wire.pin();
      wire.transactionMethods = transactionMethodsOf(connection as object);
      release();
    }
    return wire;
  }

  private constructor(private readonly junction: Junction) {
    this.main = asSql(junction.connections[0]);
    const prototype = Object.getPrototypeOf(executorOf(this.main)) as Executor;
    this.restores.push(patchOnce(prototype, () => tapExecutors(prototype)));
  }

  get kind(): unknown {
    return executorOf(this.main).adapter.constructor;
  }

  get isReachedDirectly(): boolean {
    return this.embedded !== undefined && this.main.connected;
  }

  readonly restore = (): void => restoreAll(this.restores);

  async pin(): Promise<Pinned> {
    const request: OwnRequest = { over: false };
    try {
      return await ownRequest.run(request, async () => {
        await this.main.ensureConnection();
        return new Promise((resolve, reject) => {
          const hold = (connection: DriverConnection): Promise<void> =>
            new Promise(release => {
              const query = async (sql: string) => (await execute(connection, raw(sql))).rows;
              resolve({ connection, native: request.native, release, query });
            });
          executorOf(this.main).provideConnection(hold).catch(reject);
        });
      });
    } finally {
      request.over = true;
    }
  }

  async beginAndCommit(): Promise<void> {
    const client = this.main.getClient() as unknown as { transaction(): { execute(work: unknown): Promise<void> } };
    await client.transaction().execute(() => Promise.resolve());
  }

  private async watch(connection: SqlConnection): Promise<void> {
    this.restores.push(
      patch(connection, 'getClient', getClient => () => {
        const client = getClient.call(connection);
        noteClient(client.getExecutor().adapter, connection as never);
        return client;
      }),
      patch(connection, 'initClient', initClient => async () => {
        await initClient.call(connection);
        await this.meetClient(connection);
      }),
      patch(connection, 'executeDump', executeDump => async dump => {
        const { embedded } = this;
        const route = embedded && this.junction.route();
        if (!route) return executeDump.call(connection, dump);
        const send = (_: unknown, sql: string) => Promise.resolve(sendOurselves(() => embedded.exec(sql)));
        await withSession(route, session => session.run(dumpStatement(dump, send)));
      }),
    );
    await this.meetClient(connection);
  }

  private async meetClient(connection: SqlConnection): Promise<void> {
    connection.getClient();
    const native = await nativeClientOf(connection);
    if (!native || this.natives.has(native)) return;
    this.natives.add(native);
    if ('exec' in native && connection === this.main) this.embedded = native as never;
    this.restores.push(...tapNativeClient(native, () => this.junction.route()));
  }
}

/** It rejects if the application brought a Kysely of its own, and then has nothing to hand out. */
async function nativeClientOf(connection: SqlConnection): Promise<object | undefined> {
  // It would connect first, and this may be a part of connecting.
  const restore = patch(connection, 'ensureConnection', () => () => Promise.resolve());
  const asking = connection.getNativeClient?.();
  restore();
  return asking?.catch(() => undefined);
}
