import { patch, type Restore } from '../../../support/patch.js';
import { execute, KyselyConnection, raw, type DriverConnection } from './kysely-connection.js';
import { memberOf, type Member, type SqlClient } from './client-routing.js';
import { isOwnRequest } from './own-requests.js';
import { asSql, type SqlConnection } from './sql-connection.js';
import { logIn, withSession, type Route } from './wire.js';

type Derive = (this: Executor, argument?: unknown) => Executor;
type Consumer = (connection: DriverConnection) => Promise<unknown>;

export interface Executor extends Record<'withConnectionProvider' | (typeof WITH_PLUGINS)[number], Derive> {
  /** One per Kysely instance, and shared by all executors derived from it. */
  readonly adapter: object;
  provideConnection: (this: Executor, consumer: Consumer, options?: unknown) => Promise<unknown>;
}

const WITH_PLUGINS = ['withPlugin', 'withPlugins', 'withPluginAtFront', 'withoutPlugins'] as const;

/** Executors of a transaction, which already have their connection. */
const bound = new WeakSet<Executor>();

export function executorOf(connection: SqlConnection): Executor {
  return connection.getClient().getExecutor() as Executor;
}

export function tapExecutors(prototype: Executor): Restore[] {
  return [
    patch(prototype, 'withConnectionProvider', marking(false)),
    ...WITH_PLUGINS.map(method => patch(prototype, method, marking(true))),
    patch(
      prototype,
      'provideConnection',
      provide =>
        async function (consumer, options) {
          const describe = (): SqlClient => ({
            key: this.adapter,
            kind: this.adapter.constructor,
            query: sql => provide.call(this, async real => (await execute(real, raw(sql))).rows) as never,
          });
          const asked = bound.has(this) || isOwnRequest() ? undefined : memberOf(this.adapter, describe);
          const member = asked instanceof Promise ? await asked : asked;
          const route = member?.junction.route();
          if (member && route) return play(member, route, this.adapter, consumer);

          const lender = member?.lender();
          if (!lender) return provide.call(this, consumer, options);
          await lender.ensureConnection();
          return provide.call(executorOf(asSql(lender)), consumer, options);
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

/** Does on a session what the driver does on a connection that it makes, and on one that it takes from the pool. */
function play(member: Member, route: Route, key: object, consumer: Consumer): Promise<unknown> {
  const { junction, isGuest } = member;
  const own = member.connection && asSql(member.connection);
  return withSession(
    route,
    async session => {
      const connection = new KyselyConnection(session, junction.wire.transactionMethods);
      if (isGuest && session.isNew) {
        await logIn(route, member.otherUser, sql => connection.executeQuery(raw(sql)));
        // The pinned connection has been through the run's own hook.
        const onCreate = own && hookOf(own, 'onCreateConnection');
        if (String(onCreate) !== String(hookOf(asSql(junction.connections[0]), 'onCreateConnection')))
          await onCreate?.(connection);
      }
      if (own && !junction.wire.isReachedDirectly) await reserveHookOf(own)?.(connection);
      return consumer(connection);
    },
    isGuest ? key : undefined,
  );
}

function hookOf({ options, config }: SqlConnection, name: string): Consumer | undefined {
  return (options[name] ?? config.get(name)) as Consumer | undefined;
}

function reserveHookOf(connection: SqlConnection): Consumer | undefined {
  const own = hookOf(connection, 'onReserveConnection');
  if (connection.config.get('sessionContext') !== 'connection') return own;
  return (connection as { composeSessionContextOnReserve?(hook: unknown): Consumer }).composeSessionContextOnReserve?.(
    own,
  );
}
