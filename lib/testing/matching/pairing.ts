/**
 * Gives each expected item a stored item of its own, with as many exact matches as possible (Kuhn's algorithm).
 * Those that remain get the nearest free item, for a short diff. `misses[expected][stored]` counts their differences.
 */
export function pairUp(misses: readonly (readonly number[])[]): (number | undefined)[] {
  const owners = new Map<number, number>();
  const claim = (expected: number, tried: Set<number>): boolean =>
    (misses[expected] ?? []).some((count, stored) => {
      if (count > 0 || tried.has(stored)) return false;
      tried.add(stored);
      const owner = owners.get(stored);
      if (owner !== undefined && !claim(owner, tried)) return false;
      owners.set(stored, expected);
      return true;
    });
  const unmatched = [...misses.keys()].filter(expected => !claim(expected, new Set()));

  const candidates = unmatched.flatMap(expected =>
    (misses[expected] ?? []).map((count, stored) => ({ expected, stored, count })),
  );
  const partners = new Map([...owners].map(([stored, expected]) => [expected, stored]));
  for (const { expected, stored } of candidates.sort((a, b) => a.count - b.count)) {
    if (owners.has(stored) || partners.has(expected)) continue;
    owners.set(stored, expected);
    partners.set(expected, stored);
  }
  return misses.map((_, expected) => partners.get(expected));
}
