/**
 * The `Wire` for MikroORM 7, which sends its statements through Kysely. Kysely's driver and pool are private, so this
 * patches the class of its query executor. That also covers clients which the application obtained earlier.
 */
import { patch, restoreAll, type Restore } from '../../../support/patch.js';
import { queryOn, transactionMethodsOf, type DriverConnection } from './kysely-connection.js';
import { executorOf, patchKyselyExecutors } from './kysely-executor.js';
import { patchNativeClient } from './native-clients.js';
import { ownRequest, sendOurselves, type OwnRequest } from './own-requests.js';
import { asSql, noteKysely, type SqlConnection } from './sql-connection.js';
import { runDump, type Pinned, type Wire } from './wire.js';
import type { Interceptor } from './interceptor.js';

export class KyselyWire implements Wire {
  transactionMethods: Wire['transactionMethods'];
  private readonly main: SqlConnection;
  private readonly natives = new WeakSet<object>();
  private readonly restores: Restore[] = [];
  /** The driver's database object, if the database runs in this process. */
  private embedded: { exec(sql: string): unknown } | undefined;

  static async open(interceptor: Interceptor): Promise<KyselyWire> {
    for (const connection of interceptor.connections) await connection.ensureConnection();
    const wire = new KyselyWire(interceptor);
    for (const connection of interceptor.connections) await wire.watch(asSql(connection));
    if (wire.embedded) {
      const { connection, release } = await wire.pin();
      wire.transactionMethods = transactionMethodsOf(connection as object);
      release();
    }
    return wire;
  }

  private constructor(private readonly interceptor: Interceptor) {
    this.main = asSql(interceptor.connections[0]);
    this.restores.push(patchKyselyExecutors(this.main));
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
              resolve({ connection, native: request.native, release, query: sql => queryOn(connection, sql) });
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
      patch(connection, 'getClient', noteKysely),
      patch(connection, 'initClient', initClient => async () => {
        await initClient.call(connection);
        await this.registerClient(connection);
      }),
      patch(connection, 'executeDump', executeDump => async dump => {
        const { embedded } = this;
        const route = embedded && this.interceptor.route();
        if (!route) return executeDump.call(connection, dump);
        const send = (_: unknown, sql: string) => Promise.resolve(sendOurselves(() => embedded.exec(sql)));
        await runDump(route, dump, send);
      }),
    );
    await this.registerClient(connection);
  }

  private async registerClient(connection: SqlConnection): Promise<void> {
    connection.getClient();
    const native = await nativeClientOf(connection);
    if (!native || this.natives.has(native)) return;
    this.natives.add(native);
    if ('exec' in native && connection === this.main) this.embedded = native as never;
    this.restores.push(...patchNativeClient(native, () => this.interceptor.route()));
  }
}

/** `undefined` if the application supplied its own Kysely instance, for which `getNativeClient` rejects. */
async function nativeClientOf(connection: SqlConnection): Promise<object | undefined> {
  // `getNativeClient` calls `ensureConnection`, which would wait for itself when this runs during a connect.
  const restore = patch(connection, 'ensureConnection', () => () => Promise.resolve());
  const asking = connection.getNativeClient?.();
  restore();
  return asking?.catch(() => undefined);
}
