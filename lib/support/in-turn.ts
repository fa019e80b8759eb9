type Step = () => Promise<void> | void;

/** Runs every step, even if some fail, and then rejects with the first failure. */
export async function inTurn(steps: readonly Step[]): Promise<void> {
  const failures = await failuresOf(steps);
  if (failures.length > 0) throw failures[0];
}

export async function failuresOf(steps: readonly Step[]): Promise<unknown[]> {
  const failures: unknown[] = [];
  for (const step of steps) await (async () => step())().catch((error: unknown) => failures.push(error));
  return failures;
}
