/** Compares a stored list with a pattern for each of its items. Queries run in order, on the test's connection. */
import { mapInOrder } from '../../support/eventually.js';
import { isList, toList } from '../../support/values.js';
import { verdict, type Comparison, type Pattern } from './equality.js';
import { display } from './stored-entities.js';

type ListKind = 'ordered' | 'unordered' | 'containing';

export function listPattern(kind: ListKind, items: readonly Pattern[]): Pattern {
  const shown = items.map(item => item.shown);
  return { shown, compare: stored => compareLists(stored, items, kind, shown) };
}

export function eachPattern(item: Pattern, shown: unknown): Pattern {
  const repeated = (stored: unknown): Pattern[] => toList(stored).map(() => item);
  return { shown, compare: stored => compareLists(stored, repeated(stored), 'ordered', shown) };
}

async function compareLists(
  stored: unknown,
  patterns: readonly Pattern[],
  kind: ListKind,
  shown: unknown,
): Promise<Comparison> {
  if (!isList(stored)) return verdict(false, display(stored), shown);
  let partners: (number | undefined)[] = patterns.map((_, index) => (index < stored.length ? index : undefined));
  if (kind !== 'ordered') {
    const misses = await mapInOrder(patterns, pattern =>
      mapInOrder(stored, async item => (await pattern.compare(item)).misses),
    );
    // As in the runners, one item may satisfy several samples of `arrayContaining`.
    partners =
      kind === 'containing' ? misses.map(row => (row.includes(0) ? row.indexOf(0) : undefined)) : pairUp(misses);
  }

  const parts = await mapInOrder(patterns, (pattern, index) => {
    const partner = partners[index];
    return partner === undefined ? undefined : pattern.compare(stored[partner]);
  });
  const paired = parts.filter(part => part !== undefined);
  const missing = patterns.filter((_, index) => !parts[index]).map(pattern => pattern.shown);
  const sample = patterns.find(pattern => pattern.namesProperties);
  const surplus = await mapInOrder(
    stored.filter((_, index) => !partners.includes(index)),
    async item => (sample ? (await sample.compare(item)).actual : display(item)),
  );
  const allowed = kind === 'containing' ? surplus : [];
  return {
    actual: [...paired.map(part => part.actual), ...surplus],
    expected: [...paired.map(part => part.expected), ...allowed, ...missing],
    misses: paired.reduce((sum, part) => sum + part.misses, 0) + missing.length + surplus.length - allowed.length,
  };
}

/**
 * Gives each expected item a stored item of its own, with as many exact matches as possible (Kuhn's algorithm).
 * Those that remain get the nearest free item, for a short diff. `misses[expected][stored]` counts their differences.
 */
function pairUp(misses: readonly (readonly number[])[]): (number | undefined)[] {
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
