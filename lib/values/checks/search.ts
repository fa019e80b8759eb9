import type { Faker } from '@faker-js/faker';
import { DAY } from '../believable/time.js';
import { allows, NO_ROW, partsOf, type Row, type Term, type Value } from './terms.js';
import type { Variable } from './variable.js';

/** A column that the search may choose a value for. */
export interface OpenColumn {
  readonly variable: Variable;
  /** The values to try first. */
  readonly preferred: readonly Value[];
  /** Another value of the kind that it would get without checks. */
  readonly usual: () => Value;
  readonly isUnique: boolean;
  /** Another row has the value, and the column is unique. */
  readonly isTaken: (value: Value) => boolean;
}

/** The constants and comparisons in some conditions. Solutions are searched for near them. */
type Hints = Record<'constants' | 'comparisons', readonly Term[]>;

const MOST_LISTED = 20_000;
/** Surrogates are removed, since JavaScript and the database count them differently in a text's length. */
const EMOJI_HALF = /[\ud800-\udfff]/g;
const LONGEST_TEXT = 100_000;
/** How many values of each column a round explores. Narrow rounds come first, so that a dead end costs little. */
const WIDTHS = [3, 3, 3, 3, 3, 3, 6, 6, 12, 12, 24, 100, 1000];
const NARROW_ROUNDS = 6;
const TRIES_PER_ROUND = 20_000;
const USUAL_DRAWS = 4;

/** Completes a row so that no condition is false, by a backtracking search. */
export function search(
  conditions: readonly Term[],
  known: Row,
  open: readonly OpenColumn[],
  faker: Faker,
): Row | undefined {
  const row = new Map(known);
  const hints = hintsOf(conditions);
  let tries = 0;
  let round = 0;

  function* valuesFor({ variable, preferred, usual, isUnique }: OpenColumn): Generator<Value> {
    yield* preferred;
    let last: Value;
    for (let i = 0; i < (round === 0 ? USUAL_DRAWS : round % 2); i++) if ((last = usual()) !== undefined) yield last;
    // Candidates are derived from the other columns, and not from this column's last try.
    const others = new Map(row);
    others.delete(variable.key);
    for (const value of candidates(variable, hints, others, last, faker))
      if (variable.choices || variable.fits(value)) yield value;
    if (round >= NARROW_ROUNDS || isUnique) yield* farNumbers(variable, hints, others, faker);
    if (variable.prop.nullable) yield null;
  }

  function complete([next, ...rest]: readonly OpenColumn[], width: number): boolean {
    if (!next) return true;
    const { key } = next.variable;
    const relevant = conditions.filter(({ keys }) => keys.includes(key));
    const followed = new Set<Value>();
    for (const value of valuesFor(next)) {
      if (followed.size >= width || ++tries > TRIES_PER_ROUND) break;
      if (followed.has(value) || next.isTaken(value) || !allows(relevant, row.set(key, value))) continue;
      if (complete(rest, width)) return true;
      followed.add(value);
    }
    row.delete(key);
    return false;
  }

  const found = WIDTHS.some((width, i) => {
    [tries, round] = [0, i];
    // Shuffling lets a column with few solutions be chosen first.
    return complete(round < NARROW_ROUNDS ? open : faker.helpers.shuffle(open), width);
  });
  return found ? row : undefined;
}

function hintsOf(conditions: readonly Term[]): Hints {
  const constantsOf = (term: Term): Term[] => (term.keys.length > 0 ? term.operands.flatMap(constantsOf) : [term]);
  const comparisons = conditions.flatMap(partsOf).filter(({ role }) => role === 'comparison');
  return { constants: conditions.flatMap(constantsOf), comparisons };
}

const isNumber = (value: Value): value is number => typeof value === 'number' && Number.isFinite(value);
const isText = (value: Value): value is string => typeof value === 'string';
const snap = (value: number, step: number): number => Number((Math.round(value / step) * step).toFixed(9)) + 0;

/** Values to try for a column, the more natural ones first. `usual` is one that it would get without checks. */
function candidates(variable: Variable, hints: Hints, row: Row, usual: Value, faker: Faker): Iterable<Value> {
  if (variable.choices) return variable.choices;
  if (variable.kind === 'text')
    return texts(variable, hints, row, (isText(usual) && usual.replace(EMOJI_HALF, '')) || 'text', faker);
  return numbers(variable, hints, row, faker);
}

/** Where each comparison turns from false to true as this column grows, taking both sides to be linear. */
function turningPoints({ key }: Variable, { comparisons }: Hints, row: Row): number[] {
  const atZero = new Map(row).set(key, 0);
  const further = new Map(row).set(key, DAY);
  return comparisons
    .map(({ operands: [left, right] }) => {
      const gap = (at: Row): number => Number(left?.value(at) ?? NaN) - Number(right?.value(at) ?? NaN);
      return -gap(atZero) / Number(((gap(further) - gap(atZero)) / DAY).toPrecision(9));
    })
    .filter(isNumber);
}

function* numbers(variable: Variable, hints: Hints, row: Row, faker: Faker): Generator<number> {
  const { kind, min, max } = variable;
  const constants = hints.constants.filter(term => term.kind === kind).map(term => term.value(NO_ROW));
  const own = turningPoints(variable, hints, row);
  // The bounds of the other columns count too, since a chain of comparisons passes them on.
  const known = [...row.values()].filter(value => kind !== 'moment' || Math.abs(Number(value)) > 2 ** 32);
  const every = [...own, ...constants, ...known].filter(isNumber);
  if (every.length === 0) every.push(kind === 'moment' ? faker.date.recent().getTime() : 0);
  const step = variable.step(every);
  const reach = kind === 'moment' ? 90 * DAY : kind === 'time' ? DAY / 3 : 100;
  const shuffle = <T>(items: readonly T[]): T[] => faker.helpers.shuffle(items);

  for (const points of [own, every]) {
    const sorted = [...new Set(points)].sort((a, b) => a - b);
    const [first, last] = [sorted[0], sorted.at(-1)];
    if (first === undefined || last === undefined) continue;
    const spread = (point: number): number => (kind === 'number' ? Math.max(reach, Math.abs(point) / 10) : reach);
    // A number that has only an upper bound stays positive if it can.
    const edges = [first > 1 && kind === 'number' ? 0 : first - spread(first), ...sorted, last + spread(last)];
    const between = edges.slice(1).map((edge, i) => [Math.max(edges[i] ?? edge, min), Math.min(edge, max)] as const);
    const draw = ([from, to]: readonly [number, number]): number =>
      snap(from + faker.number.float() * (to - from), step);
    for (let i = 0; i < 3; i++) yield* shuffle(between).map(draw);
    for (const away of [0, 1, -1, 2, -2, 3, -3]) yield* shuffle(sorted).map(point => snap(point + away * step, step));
  }
}

/** Numbers ever further from the bounds, for remainders and for unique columns whose nearer values are taken. */
function* farNumbers(variable: Variable, hints: Hints, row: Row, faker: Faker): Generator<number> {
  if (variable.kind === 'text' || variable.choices) return;
  const constants = hints.constants.map(term => term.value(NO_ROW)).filter(isNumber);
  const points = [...new Set([...turningPoints(variable, hints, row), ...constants])];
  const step = variable.step(points);
  for (let width = 10; width < 1e10; width *= 2)
    for (const point of points) {
      const value = snap(point + faker.number.int({ min: -width, max: width }) * step, step);
      if (variable.fits(value)) yield value;
    }
}

function* texts(variable: Variable, hints: Hints, row: Row, usual: string, faker: Faker): Generator<string> {
  const values = [...hints.constants.map(term => term.value(NO_ROW)), ...row.values()];
  const quoted = faker.helpers.shuffle(values.filter(isText));
  const bounds = [...values.filter(isNumber), ...quoted.map(text => text.length), variable.column.length];
  const lengths = [...new Set(bounds.flatMap(bound => [0, 1, -1].map(away => Math.round(bound) + away)))]
    .filter(length => length > 0 && length <= LONGEST_TEXT)
    .sort((a, b) => Math.abs(a - usual.length) - Math.abs(b - usual.length));
  const letters = (length: number): string => faker.string.alpha({ length, casing: 'lower' });
  const cases = (text: string): string[] => [text, text.toLowerCase(), text.toUpperCase()];
  const patterns = quoted.filter(text => /[%_]/.test(text)).map(text => text.replace(/_/g, () => letters(1)));
  const filled = (pattern: string, text: string): string =>
    pattern.replace('%', () => text).replace(/%/g, () => letters(3));

  yield* cases(usual);
  yield* quoted.filter(text => !text.includes('%'));
  for (const pattern of patterns) yield filled(pattern, usual);
  for (const length of lengths) {
    let text = usual;
    while (text.length < length)
      text += usual.includes(' ') || (length > 64 && !usual.includes('@')) ? ` ${usual}` : letters(length);
    // An email address keeps its domain.
    const tail = /@.*/.exec(usual)?.[0] ?? '';
    const head = text.replace(tail, '').padEnd(length, 'x');
    if (tail && tail.length < length) yield head.slice(0, length - tail.length) + tail;
    yield* cases(text.slice(0, length).replace(/\s$/, 's'));
  }
  for (const length of lengths) {
    yield* cases(letters(length));
    for (const pattern of patterns) {
      const rest = filled(pattern, '').length;
      if (rest <= length) yield filled(pattern, letters(length - rest));
    }
  }
  yield* [...quoted, ''];
}

/** Every value that conditions on this column alone allow, if they are few enough to list. */
export function allowedValues(variable: Variable, conditions: readonly Term[]): Value[] | undefined {
  const hints = hintsOf(conditions);
  const isAllowed = (value: Value): boolean => allows(conditions, new Map([[variable.key, value]]));
  if (variable.choices) return variable.choices.filter(isAllowed);
  if (variable.kind === 'text') {
    const isList = (term: Term): boolean =>
      partsOf(term).every(part =>
        part.kind === 'text'
          ? part.operands.length === 0
          : part.role === 'comparison' || part.operands.some(each => each.kind === 'number'),
      );
    const isClosed = conditions.some(term => isList(term) && !allows([term], new Map([[variable.key, '\0']])));
    const quoted = hints.constants.map(term => term.value(NO_ROW)).filter(isText);
    return isClosed ? [...new Set(quoted)].filter(isAllowed) : undefined;
  }
  const points = turningPoints(variable, hints, NO_ROW);
  const step = variable.step(points);
  const isBare = (term: Term): boolean => term.keys.length === 0 || term.operands.length === 0;
  const isLinear = hints.comparisons.every(({ operands }) => operands.every(isBare));
  const from = isLinear && !isAllowed(variable.min) ? Math.max(variable.min, Math.min(...points)) : variable.min;
  const to = isLinear && !isAllowed(variable.max) ? Math.min(variable.max, Math.max(...points)) : variable.max;
  const length = Math.ceil((to - from) / step) + 1;
  if (!(length > 0 && length <= MOST_LISTED)) return undefined;
  const values = Array.from({ length }, (_, i) => snap(from + i * step, step));
  return values.filter(value => variable.fits(value) && isAllowed(value));
}
