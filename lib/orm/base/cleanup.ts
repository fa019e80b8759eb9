import { FactoryError } from '../../errors.js';
import { messageOf } from '../../support/values.js';
import { failuresOf } from '../../support/in-turn.js';

export type Cleanup = () => Promise<void>;

/** Runs every step whatever fails, and then throws all that failed, beginning with `earlier`. */
export async function cleanUp(steps: readonly Cleanup[], earlier: readonly unknown[] = []): Promise<void> {
  const failures = [...earlier, ...(await failuresOf(steps))];
  const [first] = failures;
  if (failures.length === 0) return;
  if (failures.length === 1) throw first;
  const message = failures.map(messageOf).join('\nCleaning up failed too: ');
  const all = new AggregateError(failures, message);
  throw first instanceof FactoryError ? new FactoryError(first.code, message, { cause: all }) : all;
}
