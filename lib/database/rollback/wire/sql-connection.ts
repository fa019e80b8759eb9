import type { Connection } from '@mikro-orm/core';
import { isVersion6 } from '../../../orm/base/core.js';
import { remember } from '../../../support/values.js';
import { noteClient } from './client-routing.js';

type Method = (this: SqlConnection, ...args: unknown[]) => unknown;

type Knex = { readonly client: Parameters<typeof keyOf>[0]; transaction(work: unknown): Promise<void> };
type Kysely = { getExecutor(): { readonly adapter: object }; transaction(): { execute(work: unknown): Promise<void> } };

/** The members of MikroORM's SQL connections that their public type lacks. Some exist in only one major version. */
export interface SqlConnection extends Record<
  'createKysely' | 'createKnexClient' | 'createKnex' | 'loadFile' | 'callRoutine',
  Method
> {
  readonly connected: boolean;
  readonly options: Record<string, unknown>;
  readonly config: {
    get(key: string): unknown;
    set(key: string, value: unknown): void;
    getDriver(): { getConnection(type: 'write'): unknown; readonly replicas?: readonly unknown[] };
  };
  getKnex: (this: SqlConnection) => Knex;
  getClient: (this: SqlConnection) => Kysely;
  initClient: (this: SqlConnection) => Promise<void>;
  executeDump: (this: SqlConnection, dump: string) => Promise<unknown>;
  ensureConnection: (this: SqlConnection) => Promise<void>;
  execute(sql: string): Promise<unknown>;
  composeSessionContextOnReserve?(hook: unknown): unknown;
  getConnectionOptions(): { readonly host?: string; readonly port?: number; readonly database?: string };
  getNativeClient?: (this: SqlConnection) => Promise<object>;
}

export function asSql(connection: Connection): SqlConnection {
  return connection as unknown as SqlConnection;
}

/** The key of the connection's client. Derived clients share it, and it stays the same after the client is destroyed. */
export function clientKeyOf(connection: SqlConnection): object {
  return isVersion6() ? keyOf(connection.getKnex().client) : connection.getClient().getExecutor().adapter;
}

/** Records the connection's current client, so that it is still recognized if the application uses it after a reconnect. */
export function rememberClient(connection: SqlConnection): void {
  if (connection.connected) noteClient(clientKeyOf(connection), connection as never);
}

const firstConfigs = new WeakMap<object, object>();

/** The key of a Knex client: the config of the first client of its pool, since a derived client may have a copy. */
export function keyOf({ pool, config }: { readonly pool?: object; readonly config: object }): object {
  return pool ? remember(firstConfigs, pool, () => config) : config;
}

/** Wraps `getKnex` or `getClient` to record which connection each client belongs to. */
export function notingClient<T extends Knex | Kysely>(get: (this: SqlConnection) => T): typeof get {
  return function () {
    const client = get.call(this);
    noteClient('client' in client ? keyOf(client.client) : client.getExecutor().adapter, this as never);
    return client;
  };
}
