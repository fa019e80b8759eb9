/** Restores counters when a test or a group ends. Without `repeatable`, no level is open and nothing is recorded. */

const levels: Map<unknown, () => void>[] = [];

export function openCounterLevel(): void {
  levels.push(new Map());
}

export function closeCounterLevel(): void {
  for (const restore of levels.pop()?.values() ?? []) restore();
}

/** The innermost level, if it does not yet know how to restore `counter`. */
export function levelWithout(counter: unknown): Map<unknown, () => void> | undefined {
  const level = levels.at(-1);
  return level?.has(counter) ? undefined : level;
}
