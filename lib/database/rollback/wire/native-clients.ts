/** Patches the driver's pool or database, which MikroORM 7's `getNativeClient` exposes and which bypasses Kysely. */
import { patch, restoreAll, type Restore } from '../../../support/patch.js';
import { Script, withoutOwnTransaction } from '../../../sql/script.js';
import { PgClient, type Callback } from './pg-client.js';
import { type Route, ownRequest, isOwnRequest, isSendingOurselves } from './wire.js';

type Method = (this: never, ...args: unknown[]) => unknown;

interface PgPool {
  connect: Method;
  readonly _idle?: readonly { readonly client: unknown; readonly timeoutId?: { close?(): unknown } }[];
}

interface SqliteDatabase {
  readonly inTransaction: boolean;
  exec: (this: SqliteDatabase, sql: string) => unknown;
  prepare: (this: SqliteDatabase, sql: string) => object;
  close: (this: SqliteDatabase) => unknown;
}

interface SqliteStatement {
  readonly database: unknown;
  readonly source: string;
  readonly readonly: boolean;
}

export function patchNativeClient(client: object, route: () => Route | undefined): Restore[] {
  if ('inTransaction' in client && 'prepare' in client) return patchSqlite(client as SqliteDatabase, route);
  if ('getConnection' in client) return [patchMysqlPool(client as { getConnection: Method }, route)];
  return 'connect' in client ? [patchPgPool(client as PgPool, route)] : [];
}

/**
 * Under a test's fake timers, the pool fails to cancel the real timer of an idle client that it hands out, and would
 * close that client in the middle of a later test.
 */
async function checkOut(pool: PgPool, connect: () => unknown): Promise<unknown> {
  const idle = [...(pool._idle ?? [])];
  const client = await connect();
  idle.find(each => each.client === client)?.timeoutId?.close?.();
  return client;
}

function patchPgPool(pool: PgPool, route: () => Route | undefined): Restore {
  return patch(pool, 'connect', connect => (...args) => {
    const real = (): unknown => connect.apply(pool as never, args);
    const request = ownRequest.getStore();
    if (request?.over === false) return checkOut(pool, real).then(client => (request.native = client as object));
    const taken = route();
    if (!taken) return real();
    const client = new PgClient(taken);
    const [callback] = args as [Callback?];
    return callback ? queueMicrotask(() => callback(undefined, client, client.release)) : Promise.resolve(client);
  });
}

function patchMysqlPool(pool: { getConnection: Method }, route: () => Route | undefined): Restore {
  return patch(pool, 'getConnection', getConnection => callback => {
    const taken = isOwnRequest() ? undefined : route();
    if (!taken) return getConnection.call(pool as never, callback);
    const error = taken.refuse("A connection of the driver's own pool would commit outside the test's transaction.");
    return queueMicrotask(() => (callback as Callback)(error));
  });
}

/**
 * SQLite's database object is the pinned connection, and its synchronous calls cannot wait for a turn. So they run
 * directly, and only those that would end the test's transaction are refused.
 */
function patchSqlite(database: SqliteDatabase, route: () => Route | undefined): Restore[] {
  const admit = (sql: string, isScript: boolean): string => {
    const taken = isSendingOurselves() ? undefined : route();
    if (!taken) return sql;
    if (!database.inTransaction)
      throw taken.refuse("The driver's own database was used outside the test's transaction.");
    const script = new Script(sql, 'sqlite');
    if (script.controls.every(control => 'name' in control)) return sql;
    const rewritten = isScript ? withoutOwnTransaction(script) : undefined;
    if (rewritten) return rewritten.sql;
    throw taken.refuse(
      "A `begin`, `commit` or `rollback` on the driver's own database would end the test's transaction.",
    );
  };
  const admitting = (run: Method | undefined): Method =>
    function (this: SqliteStatement, ...args) {
      const isQuery = this.readonly && /^\s*select/i.test(this.source);
      if (!isSendingOurselves() && this.database === database && !isQuery) admit(this.source, false);
      return run?.apply(this as never, args);
    };
  const statements = Object.getPrototypeOf(database.prepare('select 1')) as Record<string, Method>;
  const restores: Restore[] = [
    // The statement prototype is shared by the whole process, and its patches must not keep a closed database alive.
    patch(database, 'close', close => () => (restoreAll(restores), close.call(database))),
    patch(database, 'exec', exec => sql => exec.call(database, admit(sql, true))),
    ...['run', 'get', 'all', 'iterate'].map(method => patch(statements, method, admitting)),
  ];
  return [() => restoreAll(restores)];
}
