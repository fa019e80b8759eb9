import { syncCallSuccess } from '../../engine/graph/sync-call.js';
import { errors } from '../../errors.js';
import { TransactionScope } from '../../orm/write/transaction-scope.js';
import { state } from '../../state.js';

/** Runs `work` so that all it saves is kept or none of it is. A `trial` keeps nothing. */
export async function atomically<T>(
  em: object | undefined,
  work: (scope: TransactionScope) => Promise<T> | T,
  trial = false,
): Promise<T> {
  const outerCall = syncCallSuccess();
  if (outerCall) await outerCall;
  if ((TransactionScope.current()?.depth ?? 0) >= state.limits.depth) throw errors.endlessCalls();
  return TransactionScope.run(state.catalog?.managers(em) ?? [], state.routing, work, trial);
}
