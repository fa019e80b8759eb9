import type { Sample, TextRow } from '../../database/catalog/samples.js';
import { groupBy } from '../../support/values.js';

export interface ListedRow {
  readonly sign: '+' | '~' | '-' | '';
  readonly values: TextRow;
  /** The values that a changed row had. */
  readonly old?: TextRow;
}

export const isPartial = (sample: Sample | undefined): boolean =>
  sample !== undefined && sample.total > sample.rows.length;

/** The changed, removed and added rows of a table, each by rising key. Without a key, a change is a removal and an addition. */
export function compareSamples(before: Sample | undefined, after: Sample | undefined): ListedRow[] {
  const { table, key } = (after ?? before) as Sample;
  if (key.length === 0 && before && after && (isPartial(before) || isPartial(after))) return [];
  // The test may have added or dropped columns.
  const positions = table.columns.map(({ name }) => before?.table.columns.findIndex(each => each.name === name) ?? -1);
  const olds = (before?.rows ?? []).map((row): TextRow => positions.map(n => row[n] ?? null));
  const news = after?.rows ?? [];
  const identify = (row: TextRow): string => JSON.stringify(key.length > 0 ? key.map(n => row[n]) : row);
  const unpaired = groupBy(olds, identify);
  const partners = new Map(news.map(row => [row, unpaired.get(identify(row))?.pop()]));
  const paired = new Set([...partners].flatMap(([row, old]) => (old ? [row, old] : [])));

  // Past the last common row, a row may be missing from a partial sample only because that ends there.
  const onlyIn = (rows: readonly TextRow[], other: Sample | undefined): TextRow[] =>
    rows
      .slice(0, isPartial(other) ? rows.findLastIndex(row => paired.has(row)) + 1 : undefined)
      .filter(row => !paired.has(row))
      .reverse();
  const changed = [...partners].filter(([row, old]) => old?.some((value, n) => value !== row[n])).reverse();
  return [
    ...changed.map(([values, old]): ListedRow => ({ sign: '~', values, old })),
    ...onlyIn(olds, after).map((values): ListedRow => ({ sign: '-', values })),
    ...onlyIn(news, before).map((values): ListedRow => ({ sign: '+', values })),
  ];
}
