import type { Sample, TextRow } from '../../database/catalog/samples.js';
import type { Database } from '../../orm/mapping/database.js';
import { MASK, withoutSecrets } from '../../support/secrets.js';
import { formatTable } from '../../support/table.js';
import { makersIn, secretColumns } from './entities.js';

export interface ListedRow {
  readonly sign: '+' | '~' | '-' | '';
  readonly values: TextRow;
  /** The values that a changed row had. */
  readonly old?: TextRow;
}

const WIDEST_TABLE = 100;
const WIDEST_VALUE = 30;

export const figure = (count: number): string => count.toLocaleString('en-US');
export const counted = (count: number, noun: string): string => `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;

/** The first few names, and the number of the others. */
export function listed(names: readonly string[], most = 5): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}

/** The lines of a table of `rows`, and a line for the columns that did not fit. */
export function formatRows(
  databases: readonly Database[],
  { table, key }: Sample,
  rows: readonly ListedRow[],
): string[] {
  const secret = secretColumns(table);
  const columns = table.columns.map(({ name, type }, n) => {
    const isChanged = rows.some(({ values, old }) => old && old[n] !== values[n]);
    const isEmpty = rows.every(({ values }) => values[n] === null);
    const text = (value: string | null = null): string =>
      value === null ? 'null' : secret[n] ? MASK : readable(value, type);
    const cells = rows.map(({ values, old }) =>
      old && old[n] !== values[n] ? change(text(old[n]), text(values[n])) : cut(text(values[n])),
    );
    const rank = key.includes(n) ? 0 : isChanged ? 1 : isEmpty || secret[n] ? 3 : 2;
    return { name, rank, cells: [cut(name), ...cells] };
  });

  const makerOf = makersIn(databases, table);
  const makers = rows.map(({ sign, values }) => (sign === '+' || sign === '' ? cut(makerOf(values) ?? '') : ''));
  const first = rows.some(({ sign }) => sign) ? [['', ...rows.map(({ sign }) => sign)]] : [];
  const last = makers.some(Boolean) ? [['(factory)', ...makers]] : [];
  const widthOf = (cells: readonly string[]): number => 2 + Math.max(...cells.map(cell => cell.length));
  let room = [...first, ...last].reduce((left, cells) => left - widthOf(cells), WIDEST_TABLE);
  const leftOut = columns
    .toSorted((a, b) => a.rank - b.rank)
    .filter(({ cells }) => {
      if (widthOf(cells) > room) return true;
      room -= widthOf(cells);
      return false;
    });

  const shown = [...first, ...columns.filter(each => !leftOut.includes(each)).map(({ cells }) => cells), ...last];
  const lines = formatTable(Array.from({ length: rows.length + 1 }, (_, n) => shown.map(cells => cells[n] ?? '')));
  const names = leftOut.map(({ name, rank }) => (rank === 1 ? `${name} (changed)` : name));
  return [...lines.split('\n'), ...(names.length > 0 ? [`… columns left out: ${listed(names)}`] : [])];
}

/** A title with its lines indented below it. */
export function section(title: string, lines: readonly string[]): string {
  return [title, ...lines.map(line => `  ${line}`)].join('\n');
}

function readable(value: string, type: string): string {
  // MikroORM stores a date in SQLite as milliseconds.
  if (/^datetime/i.test(type) && /^-?\d{11,14}$/.test(value))
    return new Date(Number(value))
      .toISOString()
      .replace('T', ' ')
      .replace(/(\.000)?Z/, '');
  const escaped = withoutSecrets(value).replace(/[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/gu, character =>
    character < ' '
      ? JSON.stringify(character).slice(1, -1)
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return /^$|^\s|\s$|^null$/.test(escaped) ? `'${escaped}'` : escaped;
}

function cut(text: string): string {
  return text.length > WIDEST_VALUE ? `${text.slice(0, WIDEST_VALUE - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

/** Long values are shown from just before their first difference. */
function change(old: string, now: string): string {
  let same = 0;
  while (same < old.length && old[same] === now[same]) same++;
  const isFar = same > WIDEST_VALUE - 10 && Math.max(old.length, now.length) > WIDEST_VALUE;
  return [old, now].map(text => cut(isFar ? `…${text.slice(same - 10)}` : text)).join(' → ');
}
