import { messageOf } from '../../support/values.js';

/** Creates one object, such as a table or a view, in a copy. */
export interface Step {
  readonly object: string;
  readonly make: () => Promise<unknown>;
  readonly error?: unknown;
}

/** Objects depend on each other in any order, so failed steps are retried until none succeeds. Returns those that still fail. */
export async function makeAll(steps: readonly Step[]): Promise<Step[]> {
  const failed: Step[] = [];
  for (const step of steps) await step.make().catch((error: unknown) => failed.push({ ...step, error }));
  return failed.length > 0 && failed.length < steps.length ? makeAll(failed) : failed;
}

export function showFailure({ object, error }: Step): string {
  // Drivers put the statement, with its rows, before the reason.
  return `${object} (${messageOf(error).split(' - ').at(-1)?.slice(0, 200)})`;
}
