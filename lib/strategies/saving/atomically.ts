import { errors } from '../../errors.js';
import { TransactionScope } from '../../orm/write/transaction-scope.js';
import { state } from '../../state.js';

/** The synchronous calls in progress, one inside the closure or hook of another, and the work that waits for them. */
export const syncCalls = { depth: 0, waiting: [] as (() => void)[] };

/**
 * A closure under `build` may start a query before `build` sees its promise and refuses it. Such work awaits this
 * promise, which never settles if the call fails, since nothing is left to handle a rejection.
 */
export function syncCallSuccess(): Promise<void> | undefined {
  return syncCalls.depth > 0 ? new Promise(resume => syncCalls.waiting.push(resume)) : undefined;
}

/** Runs `work` so that all it saves is kept or none of it is. A `trial` keeps nothing. */
export async function atomically<T>(
  em: object | undefined,
  work: (scope: TransactionScope) => Promise<T> | T,
  trial = false,
): Promise<T> {
  const outerCall = syncCallSuccess();
  if (outerCall) await outerCall;
  if ((TransactionScope.current()?.depth ?? 0) >= state.limits.depth) throw errors.endlessCalls();
  return TransactionScope.run(state.catalog?.managers(em) ?? [], work, trial);
}
