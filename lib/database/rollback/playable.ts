import { AsyncLocalStorage } from 'node:async_hooks';
import { errors } from '../../errors.js';
import { messageOf } from '../../support/values.js';
import type { EntityManager } from '../../orm/base/core.js';
import type { Router, Tap } from './wire/interceptor.js';
import type { Route } from './wire/wire.js';

const probing = new AsyncLocalStorage<Route>();
const playable = new WeakSet<object>();

/** A driver that controls its transactions by other means than SQL would commit past the tap. This tries it on a blind session. */
export async function ensurePlayable(em: EntityManager, tap: Tap): Promise<void> {
  if (playable.has(tap)) return;
  const seen: string[] = [];
  const blind: Route = {
    session: () => ({
      isNew: false,
      run: statement => (seen.push(statement.sql), Promise.resolve(statement.empty())),
      release: () => undefined,
    }),
    refuse: problem => errors.cannotIsolate(problem),
  };
  const router: Router = () => (probing.getStore() === blind ? blind : undefined);
  tap.add(router);
  const [outcome] = await Promise.allSettled([probing.run(blind, () => tap.wire.beginAndCommit())]);
  probing.disable();
  tap.remove(router);
  if (outcome.status === 'fulfilled' && seen.some(sql => /^commit/i.test(sql))) return void playable.add(tap);

  const cause: unknown = outcome.status === 'rejected' ? outcome.reason : undefined;
  throw errors.cannotIsolate(
    `'transaction' isolation cannot isolate this ${em.getDriver().constructor.name}, whose transactions do not go through SQL` +
      (cause ? `: ${messageOf(cause)}` : '.'),
    cause,
    "Use `isolation: 'delete'`.",
  );
}
