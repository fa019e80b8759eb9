import { errors } from '../../../errors.js';
import { patch, patchOnce, type Restore } from '../../../support/patch.js';
import { KyselyConnection, queryOn, raw, transactionMethodsOf, type DriverConnection } from './kysely-connection.js';
import { routingOf, type ClientRouting, type SqlClient } from './client-routing.js';
import { asSql, type SqlConnection } from './sql-connection.js';
import { withAppConnection, type Route, isOwnRequest } from './wire.js';
import { watchesOf, type Rollbacks } from './transaction-watches.js';

type Derive = (this: Executor, argument?: unknown) => Executor;
type Consumer = (connection: DriverConnection) => Promise<unknown>;

interface Executor extends Record<'withConnectionProvider' | (typeof WITH_PLUGINS)[number], Derive> {
  /** One per Kysely instance, and shared by all executors derived from it. */
  readonly adapter: object;
  provideConnection: (this: Executor, consumer: Consumer, options?: unknown) => Promise<unknown>;
}

const WITH_PLUGINS = ['withPlugin', 'withPlugins', 'withPluginAtFront', 'withoutPlugins'] as const;
const ENDED = 'This transaction belongs to a test that has ended, and was rolled back.';

/** Executors of a transaction, which already have their connection. */
const bound = new WeakSet<Executor>();

export function executorOf(connection: SqlConnection): Executor {
  return connection.getClient().getExecutor() as Executor;
}

export function patchKyselyExecutors(connection: SqlConnection): Restore {
  const prototype = Object.getPrototypeOf(executorOf(connection)) as Executor;
  return patchOnce(prototype, () => [
    patch(prototype, 'withConnectionProvider', trackBound(false)),
    ...WITH_PLUGINS.map(method => patch(prototype, method, trackBound(true))),
    patch(prototype, 'provideConnection', routeProvide),
  ]);
}

function routeProvide(provide: Executor['provideConnection']): typeof provide {
  return async function (consumer, options) {
    if (bound.has(this) || isOwnRequest()) return provide.call(this, consumer, options);
    const describe = (): SqlClient => ({
      kind: this.adapter.constructor,
      query: sql => provide.call(this, real => queryOn(real, sql)) as never,
    });
    const asked = routingOf(this.adapter, describe);
    const routing = asked instanceof Promise ? await asked : asked;
    const route = routing?.interceptor.route();
    if (routing && route) return provideRouted(routing, route, this.adapter, consumer);

    const poolOwner = routing?.poolOwner();
    if (poolOwner) await poolOwner.ensureConnection();
    const executor = poolOwner ? executorOf(asSql(poolOwner)) : this;
    const watches = watchesOf(this.adapter);
    if (watches.length === 0) return provide.call(executor, consumer, options);

    let result: Promise<unknown> | undefined;
    const track: Consumer = real => useTracked(real, watches, tracked => (result = consumer(tracked)));
    await provide.call(executor, track, options);
    return result;
  };
}

/**
 * Runs `consumer` on a real connection, and reports to `watches` when it begins a transaction. If that is rolled back
 * from outside, this resolves early, so that Kysely releases the connection, and later statements are refused.
 */
function useTracked(real: DriverConnection, watches: readonly Rollbacks[], consumer: Consumer): Promise<unknown> {
  let ended = false;
  let release: () => void;
  const released = new Promise<void>(resolve => (release = resolve));
  const forget = (): void => watches.forEach(rollbacks => rollbacks.delete(rollBack));
  const rollBack = (): Promise<unknown> => {
    ended = true;
    return real.executeQuery(raw('rollback')).finally(release);
  };
  const executeQuery: DriverConnection['executeQuery'] = async (query, ...rest) => {
    if (ended && /^rollback/i.test(query.sql)) return { rows: [] };
    if (ended) throw errors.cannotIsolate(ENDED, undefined, 'Await it in the test that begins it.');
    if (/^\s*(begin|start transaction)/i.test(query.sql)) for (const rollbacks of watches) rollbacks.add(rollBack);
    return real.executeQuery(query, ...rest);
  };
  const methods = transactionMethodsOf(real);
  const get = (target: DriverConnection, key: string | symbol): unknown => {
    const sql = methods?.get(key as symbol);
    if (sql) return () => executeQuery(raw(sql));
    const value: unknown = key === 'executeQuery' ? executeQuery : Reflect.get(target, key);
    return typeof value === 'function' ? value.bind(target) : value;
  };
  return Promise.race([consumer(new Proxy(real, { get })), released]).finally(forget);
}

function trackBound(inherits: boolean): (derive: Derive) => Derive {
  return derive =>
    function (argument) {
      const derived = derive.call(this, argument);
      if (!inherits || bound.has(this)) bound.add(derived);
      return derived;
    };
}

/** Gives `consumer` a connection of the route, after running the hooks that MikroORM runs for a real connection. */
function provideRouted(routing: ClientRouting, route: Route, key: object, consumer: Consumer): Promise<unknown> {
  const { interceptor, logIn } = routing;
  const own = routing.connection && asSql(routing.connection);
  return withAppConnection(route, logIn && key, async appConnection => {
    const connection = new KyselyConnection(appConnection, interceptor.wire.transactionMethods);
    if (logIn && appConnection.isNew) {
      await logIn(route, sql => connection.executeQuery(raw(sql)));
      // The host's hook has already run on the pinned connection, so only a different hook is run.
      const onCreate = own && hookOf(own, 'onCreateConnection');
      if (String(onCreate) !== String(hookOf(asSql(interceptor.connections[0]), 'onCreateConnection')))
        await onCreate?.(connection);
    }
    if (own && !interceptor.wire.isReachedDirectly()) await reserveHookOf(own)?.(connection);
    return consumer(connection);
  });
}

function hookOf({ options, config }: SqlConnection, name: string): Consumer | undefined {
  return (options[name] ?? config.get(name)) as Consumer | undefined;
}

function reserveHookOf(connection: SqlConnection): Consumer | undefined {
  const own = hookOf(connection, 'onReserveConnection');
  if (connection.config.get('sessionContext') !== 'connection') return own;
  return connection.composeSessionContextOnReserve?.(own) as Consumer | undefined;
}
