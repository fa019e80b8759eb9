/**
 * MikroORM 7 sends everything through Kysely, whose driver and pool are private. The one open door is its query
 * executor, so this patches that class: clients that the application took earlier are covered too.
 */
import type { Connection } from '@mikro-orm/core';
import { patch, patchOnce, restoreAll, type Restore } from '../../../support/patch.js';
import { execute, KyselyConnection, raw, type DriverConnection } from './kysely-connection.js';
import { isSqliteDatabase, tapNativeClient } from './native-clients.js';
import { isOwnRequest, ownRequest, sendOurselves, type OwnRequest } from './own-requests.js';
import { dumpStatement, withSession, type Junction, type Pinned, type Wire } from './wire.js';

type Derive = (this: Executor, argument?: unknown) => Executor;
type Consumer = (connection: DriverConnection) => Promise<unknown>;

interface Executor extends Record<'withConnectionProvider' | (typeof WITH_PLUGINS)[number], Derive> {
  /** One per Kysely instance, and shared by all executors derived from it. */
  readonly adapter: object;
  provideConnection: (this: Executor, consumer: Consumer, options?: unknown) => Promise<unknown>;
}

/** What MikroORM's SQL connections have beyond their public type. */
interface SqlConnection {
  readonly connected: boolean;
  readonly options: { readonly onReserveConnection?: Consumer };
  readonly config: { get(key: string): unknown };
  getClient: (this: SqlConnection) => { getExecutor(): Executor };
  initClient: (this: SqlConnection) => Promise<void>;
  executeDump: (this: SqlConnection, dump: string) => Promise<unknown>;
  ensureConnection(): Promise<void>;
  getNativeClient?(): Promise<object>;
  composeSessionContextOnReserve?(hook: Consumer | undefined): Consumer;
}

const WITH_PLUGINS = ['withPlugin', 'withPlugins', 'withPluginAtFront', 'withoutPlugins'] as const;

/** Executors of a transaction, which already have their connection. */
const bound = new WeakSet<Executor>();
/** Whose each Kysely instance is, by its adapter. A reconnect makes a new instance. */
const owners = new WeakMap<object, { readonly wire: KyselyWire; readonly connection: SqlConnection }>();

export class KyselyWire implements Wire {
  private readonly main: SqlConnection;

  private readonly natives = new WeakSet<object>();
  private readonly restores: Restore[] = [];

  private sqlite: { exec(sql: string): unknown } | undefined;

  static async open(junction: Junction): Promise<KyselyWire> {
    for (const connection of junction.connections) await connection.ensureConnection();
    const wire = new KyselyWire(junction);
    for (const connection of junction.connections) await wire.watch(connection);
    return wire;
  }

  private constructor(private readonly junction: Junction) {
    this.main = junction.connections[0] as unknown as SqlConnection;
    const prototype = Object.getPrototypeOf(this.main.getClient().getExecutor()) as Executor;
    this.restores.push(patchOnce(prototype, () => tapExecutors(prototype)));
  }

  get isReachedDirectly(): boolean {
    return this.sqlite !== undefined && this.main.connected;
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
          this.main.getClient().getExecutor().provideConnection(hold).catch(reject);
        });
      });
    } finally {
      request.over = true;
    }
  }

  intercept(owner: SqlConnection, consumer: Consumer): Promise<unknown> | undefined {
    const route = this.junction.route();
    if (!route) return undefined;
    return withSession(route, async session => {
      const connection = new KyselyConnection(session);
      if (!this.sqlite) await reserveHookOf(owner)?.(connection);
      return consumer(connection);
    });
  }

  private async watch(given: Connection): Promise<void> {
    const connection = given as unknown as SqlConnection;
    this.restores.push(
      patch(connection, 'getClient', getClient => () => {
        const client = getClient.call(connection);
        owners.set(client.getExecutor().adapter, { wire: this, connection });
        return client;
      }),
      patch(connection, 'initClient', initClient => async () => {
        await initClient.call(connection);
        await this.meetClient(connection);
      }),
      patch(connection, 'executeDump', executeDump => async dump => {
        const { sqlite } = this;
        const route = sqlite && this.junction.route();
        if (!route) return executeDump.call(connection, dump);
        const send = (_: unknown, sql: string) => Promise.resolve(sendOurselves(() => sqlite.exec(sql)));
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
    if (isSqliteDatabase(native) && connection === this.main) this.sqlite = native;
    this.restores.push(...tapNativeClient(native, () => this.junction.route()));
  }
}

function tapExecutors(prototype: Executor): Restore[] {
  return [
    patch(prototype, 'withConnectionProvider', marking(false)),
    ...WITH_PLUGINS.map(method => patch(prototype, method, marking(true))),
    patch(
      prototype,
      'provideConnection',
      provide =>
        async function (consumer, options) {
          const owner = bound.has(this) || isOwnRequest() ? undefined : owners.get(this.adapter);
          return owner?.wire.intercept(owner.connection, consumer) ?? provide.call(this, consumer, options);
        },
    ),
  ];
}

function marking(inherits: boolean): (derive: Derive) => Derive {
  return derive =>
    function (argument) {
      const derived = derive.call(this, argument);
      if (!inherits || bound.has(this)) bound.add(derived);
      return derived;
    };
}

/** It rejects if the application brought a Kysely of its own, and then has nothing to hand out. */
async function nativeClientOf(connection: SqlConnection): Promise<object | undefined> {
  // It would connect first, and this may be a part of connecting.
  const restore = patch(connection, 'ensureConnection', () => () => Promise.resolve());
  const asking = connection.getNativeClient?.();
  restore();
  return asking?.catch(() => undefined);
}

/** What the driver runs on each connection that it takes from the pool. */
function reserveHookOf(connection: SqlConnection): Consumer | undefined {
  const { options, config } = connection;
  const own = options.onReserveConnection ?? (config.get('onReserveConnection') as Consumer | undefined);
  return config.get('sessionContext') === 'connection' ? connection.composeSessionContextOnReserve?.(own) : own;
}
