/** Compares stored entities with a pattern, and builds the two sides of the diff from what the pattern names. */
import { isEntity, stateOf } from '../../orm/base/entity-state.js';
import { isList, isObject, mapValues, put, type Data } from '../../support/values.js';
import { compareColumn, isAbsent, isMatcher, verdict, type Comparison } from './equality.js';
import { pairUp } from './pairing.js';
import type { Pattern } from './patterns.js';
import { isSameRow, labelOf, modelOf, readCopy, readProperty } from './stored-entities.js';

/** A stored value with each entity as its label. */
function display(value: unknown): unknown {
  if (isEntity(value)) return labelOf(value);
  if (isList(value)) return value.map(display);
  return isObject(value) && modelOf(value) ? mapValues(value, display) : value;
}

const total = (parts: readonly Comparison[]): number => parts.reduce((sum, part) => sum + part.misses, 0);

/** One after another, since the queries share the test's connection. */
async function mapInTurn<T, R>(items: readonly T[], map: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (const item of items) results.push(await map(item));
  return results;
}

export async function compare(stored: unknown, pattern: Pattern): Promise<Comparison> {
  const judged = (matches: boolean): Comparison => verdict(matches, display(stored), pattern.shown);
  switch (pattern.kind) {
    case 'value': {
      if (!isMatcher(pattern.value)) return judged(isAbsent(stored));
      const whole = isEntity(stored) && !stateOf(stored).__initialized ? await readCopy(stored) : stored;
      return judged(pattern.value.asymmetricMatch(whole));
    }
    case 'entity':
      return judged(isEntity(stored) && isSameRow(stored, pattern.entity));
    case 'properties':
      return isObject(stored) && !isList(stored) ? compareProperties(stored, pattern.properties) : judged(false);
    case 'not': {
      const { actual, misses } = await compare(stored, pattern.inner);
      return verdict(misses > 0, actual, pattern.shown);
    }
    case 'each': {
      const items = isList(stored) ? stored.map(() => pattern.inner) : [];
      return isList(stored) ? compareLists(stored, items, 'ordered') : judged(false);
    }
    default:
      return isList(stored) ? compareLists(stored, pattern.items, pattern.kind) : judged(false);
  }
}

async function compareProperties(stored: object, patterns: ReadonlyMap<string, Pattern>): Promise<Comparison> {
  const model = modelOf(stored);
  const [actual, expected]: [Data, Data] = [{}, {}];
  let misses = 0;
  for (const [name, pattern] of patterns) {
    // The property may be that of another subclass.
    const property = model?.properties.get(name);
    const value = property && (await readProperty(stored, property));
    const part =
      model && property && !property.relation && !property.embedding
        ? compareColumn(model, property.prop, value, pattern.shown)
        : property
          ? await compare(value, pattern)
          : verdict(false, `(not a property of ${model?.name})`, pattern.shown);
    put(actual, name, part.actual);
    put(expected, name, part.expected);
    misses += part.misses;
  }
  return { actual, expected, misses };
}

async function compareLists(
  stored: readonly unknown[],
  patterns: readonly Pattern[],
  kind: 'ordered' | 'unordered' | 'containing',
): Promise<Comparison> {
  let partners: (number | undefined)[] = patterns.map((_, index) => (index < stored.length ? index : undefined));
  if (kind !== 'ordered') {
    const misses = await mapInTurn(patterns, pattern =>
      mapInTurn(stored, async item => (await compare(item, pattern)).misses),
    );
    // As in the runners, one item may satisfy several samples of `arrayContaining`.
    partners =
      kind === 'containing' ? misses.map(row => (row.includes(0) ? row.indexOf(0) : undefined)) : pairUp(misses);
  }

  const parts = await mapInTurn([...patterns.entries()], async ([index, pattern]) => {
    const partner = partners[index];
    return partner === undefined ? undefined : compare(stored[partner], pattern);
  });
  const paired = parts.filter(part => part !== undefined);
  const missing = patterns.filter((_, index) => !parts[index]).map(pattern => pattern.shown);
  const sample = patterns.find(pattern => pattern.kind === 'properties');
  const surplus = await mapInTurn(
    stored.filter((_, index) => !partners.includes(index)),
    async item => (sample ? (await compare(item, sample)).actual : display(item)),
  );
  const allowed = kind === 'containing' ? surplus : [];
  return {
    actual: [...paired.map(part => part.actual), ...surplus],
    expected: [...paired.map(part => part.expected), ...allowed, ...missing],
    misses: total(paired) + missing.length + surplus.length - allowed.length,
  };
}
