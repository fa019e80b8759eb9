import type { Connection } from '@mikro-orm/core';
import { isVersion6 } from '../../../orm/base/core.js';
import { noteClient } from './client-routing.js';

type Method = (this: SqlConnection, ...args: unknown[]) => unknown;

/** What MikroORM's SQL connections have beyond their public type. Some methods are of one version alone. */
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
  getKnex: (this: SqlConnection) => { readonly client: { readonly config: object } };
  getClient: (this: SqlConnection) => { getExecutor(): { readonly adapter: object } };
  initClient: (this: SqlConnection) => Promise<void>;
  executeDump: (this: SqlConnection, dump: string) => Promise<unknown>;
  ensureConnection: (this: SqlConnection) => Promise<void>;
  execute(sql: string): Promise<unknown>;
  getConnectionOptions(): { readonly host?: string; readonly port?: number; readonly database?: string };
  getNativeClient?: (this: SqlConnection) => Promise<object>;
}

export function asSql(connection: Connection): SqlConnection {
  return connection as unknown as SqlConnection;
}

/** What the connection's client shares with those derived from it, and keeps when it is destroyed. */
export function clientKeyOf(connection: SqlConnection): object {
  return isVersion6() ? connection.getKnex().client.config : connection.getClient().getExecutor().adapter;
}

/** Call it before a reconnect, so that a client which the application has taken is known afterwards. */
export function rememberClient(connection: SqlConnection): void {
  if (connection.connected) noteClient(clientKeyOf(connection), connection as never);
}
