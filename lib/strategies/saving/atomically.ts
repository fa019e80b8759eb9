import { errors } from '../../errors.js';
import { Scope } from '../../orm/write/transaction-scope.js';
import { state } from '../../state.js';

/** Runs `work` so that all it saves is kept or none of it is. A `trial` keeps nothing. */
export async function atomically<T>(
  em: object | undefined,
  work: (scope: Scope) => Promise<T> | T,
  trial = false,
): Promise<T> {
  if ((Scope.current()?.depth ?? 0) >= state.limits.depth) throw errors.endlessCalls();
  return Scope.run(state.catalog?.managers(em) ?? [], work, trial);
}
