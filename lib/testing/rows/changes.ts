/** Describes the difference between two readings of the run's databases. */
import type { Sample, TextRow } from '../../database/catalog/samples.js';
import { ResetTransactions } from '../../database/reset/reset-transaction.js';
import { query } from '../../orm/base/connections.js';
import type { Query } from '../../sql/query.js';
import { groupBy } from '../../support/values.js';
import { counted, figure, formatRows, listed, section, type ListedRow } from './format.js';
import { readableDatabases, readTables, titleOf, type Sharers } from './read.js';

const MOST_COMPARED = 10_000;
const MOST_ROWS = 10;
const MOST_TABLES = 10;
const VERBS = { '+': 'added', '~': 'changed', '-': 'removed' };

/** For each database, its tables that have rows, by their quoted names. */
export type Reading = { readonly sharers: Sharers; readonly samples: ReadonlyMap<string, Sample> }[];

/** Where tests commit, it reads as a reset does, which waits only briefly for a lock or a connection. */
export async function readDatabases(commits: boolean): Promise<Reading> {
  const reading: Reading = [];
  for (const sharers of readableDatabases()) {
    const em = sharers[0].utility;
    const read = (send: Query): Promise<Sample[]> => readTables(sharers, send, MOST_COMPARED);
    const samples = await (commits
      ? new ResetTransactions(em, [em], []).connect(read)
      : read((sql, params) => query(em, sql, params)));
    reading.push({ sharers, samples: new Map(samples.map(sample => [sample.table.quoted, sample])) });
  }
  return reading;
}

export function describeChanges(before: Reading, after: Reading): string {
  const changed: { title: string; lines: () => string[]; tally: string }[] = [];
  const large: string[] = [];
  for (const [n, { sharers, samples }] of after.entries()) {
    const earlier = before[n]?.samples ?? new Map<string, Sample>();
    for (const name of [...new Set([...samples.keys(), ...earlier.keys()])].sort(
      new Intl.Collator('en', { ignorePunctuation: true }).compare,
    )) {
      const [old, now] = [earlier.get(name), samples.get(name)];
      const sample = (now ?? old) as Sample;
      const title = titleOf(sharers, sample);
      const rows = compareSamples(old, now);
      const isLarge = isPartial(old) || isPartial(now);
      if (isLarge) large.push(title);
      if (rows.length === 0 && old?.total === now?.total) continue;
      const sizes = `${counted(old?.total ?? 0, 'row')} before, ${figure(now?.total ?? 0)} after`;
      const shown = fewOf(rows);
      const more = rows.length - shown.length;
      const lines = (): string[] => [
        ...(shown.length > 0 ? formatRows(sharers, sample, shown) : []),
        ...(more > 0 ? [`… ${isLarge ? 'at least ' : ''}${counted(more, 'more row')}`] : []),
      ];
      changed.push({ title, lines, tally: isLarge ? sizes : tallyOf(rows) });
    }
  }
  const others = changed.slice(MOST_TABLES).map(({ title }) => title);
  return [
    changed.length > 0
      ? 'Rows that this test wrote:'
      : `This test changed no rows${large.length > 0 ? ' of those compared' : ''}.`,
    ...changed.slice(0, MOST_TABLES).map(({ title, tally, lines }) => section(`${title}: ${tally}`, lines())),
    ...(others.length > 0 ? [`… ${counted(others.length, 'more table')}: ${listed(others)}`] : []),
    ...(large.length > 0 ? [`At most the last ${figure(MOST_COMPARED)} rows were compared in ${listed(large)}.`] : []),
  ].join('\n\n');
}

const isPartial = (sample: Sample | undefined): boolean => sample !== undefined && sample.total > sample.rows.length;

/** The changed, removed and added rows of a table, each by rising key. Without a key, a change is a removal and an addition. */
function compareSamples(before: Sample | undefined, after: Sample | undefined): ListedRow[] {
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

function tallyOf(rows: readonly ListedRow[]): string {
  return Object.entries(VERBS)
    .map(([sign, verb]) => ({ verb, count: rows.filter(row => row.sign === sign).length }))
    .flatMap(({ verb, count }) => (count > 0 ? [`${figure(count)} ${verb}`] : []))
    .join(', ');
}

/** Takes added, changed and removed rows in turn, so that many of one kind do not hide another. */
function fewOf(rows: readonly ListedRow[]): ListedRow[] {
  const kinds = Object.keys(VERBS).map(sign => rows.filter(row => row.sign === sign).slice(0, MOST_ROWS));
  const inTurn = Array.from({ length: MOST_ROWS }, (_, n) => kinds.flatMap(kind => kind[n] ?? [])).flat();
  return kinds.flat().filter(row => inTurn.indexOf(row) < MOST_ROWS);
}
