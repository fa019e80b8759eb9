/** The expressions of a check constraint, as functions of a row in which some values are not known yet. */
import { DAY, HOUR, MINUTE } from '../believable/time.js';

/** Dates and times are milliseconds, and booleans 1 and 0. `undefined` is a value that is not known yet. */
export type Value = number | string | null | undefined;
export type Row = ReadonlyMap<string, Value>;

/** Of an `opaque` column, such as a foreign key, nothing is known but whether it is null. */
export type Kind = 'number' | 'text' | 'moment' | 'time' | 'interval' | 'opaque';

export interface Term {
  readonly kind: Kind;
  /** The properties that it reads. */
  readonly keys: readonly string[];
  readonly value: (row: Row) => Value;
  readonly operands: readonly Term[];
  readonly role?: 'and' | 'comparison';
}

/** Thrown for SQL that the solver does not support. */
export class Unsupported extends Error {}

export const NO_ROW: Row = new Map();

export function constant(kind: Kind, value: Value): Term {
  return { kind, keys: [], operands: [], value: () => value };
}

export function combined(kind: Kind, operands: readonly Term[], combine: (values: Value[]) => Value): Term {
  const keys = [...new Set(operands.flatMap(operand => operand.keys))];
  return { kind, keys, operands, value: row => combine(operands.map(operand => operand.value(row))) };
}

/** An operation that gives null if an operand is null. */
export function strict<T>(kind: Kind, operands: readonly Term[], apply: (a: T, b: T) => Value | boolean): Term {
  return combined(kind, operands, values => {
    if (values.includes(null)) return null;
    const result = values.includes(undefined) ? undefined : apply(values[0] as T, values[1] as T);
    return typeof result === 'boolean' ? Number(result) : result;
  });
}

export function expectKind(term: Term, ...kinds: Kind[]): Term {
  if (!kinds.includes(term.kind)) throw new Unsupported();
  return term;
}

function connect(operands: readonly Term[], decisive: number): Term {
  for (const operand of operands) expectKind(operand, 'number');
  return combined('number', operands, values => {
    if (values.some(value => typeof value === 'number' && Number(value !== 0) === decisive)) return decisive;
    return values.includes(undefined) ? undefined : values.includes(null) ? null : 1 - decisive;
  });
}

export const all = (operands: readonly Term[]): Term => ({ ...connect(operands, 0), role: 'and' });
export const some = (operands: readonly Term[]): Term => connect(operands, 1);
export const not = (term: Term): Term => strict('number', [expectKind(term, 'number')], value => value === 0);
export const isNull = (term: Term): Term =>
  combined('number', [term], ([value]) => (value === undefined ? undefined : Number(value === null)));

export const COMPARISONS = new Map<string, (a: number | string, b: number | string) => boolean>([
  ['=', (a, b) => a === b],
  ['==', (a, b) => a === b],
  ['<>', (a, b) => a !== b],
  ['!=', (a, b) => a !== b],
  ['<', (a, b) => a < b],
  ['<=', (a, b) => a <= b],
  ['>', (a, b) => a > b],
  ['>=', (a, b) => a >= b],
]);

export function compare(left: Term, sign: string, right: Term, ignoresCase: boolean): Term {
  const operands = [coerce(left, right.kind), coerce(right, left.kind)] as const;
  const { kind } = operands[0];
  const test = COMPARISONS.get(sign);
  // The order of texts depends on the collation, except that the empty one comes first.
  const needsCollation = kind === 'text' && /^[<>]=?$/.test(sign) && !operands.some(each => each.value(NO_ROW) === '');
  if (!test || kind !== operands[1].kind || kind === 'opaque' || needsCollation) throw new Unsupported();
  const fold = (value: number | string): number | string =>
    ignoresCase && typeof value === 'string' ? value.toLowerCase().trimEnd() : value;
  return { ...strict<number | string>('number', operands, (a, b) => test(fold(a), fold(b))), role: 'comparison' };
}

/** Reads a quoted constant as the kind of value that it is compared with or cast to. */
export function coerce(term: Term, kind: Kind): Term {
  if (term.kind !== 'text' || kind === 'text' || term.keys.length > 0) return term;
  const value = fromText(String(term.value(NO_ROW)), kind);
  if (Number.isNaN(value)) throw new Unsupported();
  return constant(kind, value);
}

const UNITS: Record<string, number> = { second: 1000, minute: MINUTE, hour: HOUR, day: DAY, week: 7 * DAY };

export function fromText(text: string, kind: Kind): number {
  if (kind === 'time') return Date.parse(`1970-01-01T${text}Z`);
  if (kind === 'moment') return Date.parse(text.replace(/^([\d-]+)[ T]([\d:.]+)$/, '$1T$2Z'));
  if (kind !== 'interval') return Number(text);
  const [, count, unit = ''] = /^(\d+) *([a-z]+?)s?$/.exec(text.toLowerCase()) ?? [];
  return Number(count) * (UNITS[unit] ?? NaN);
}

const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '%': (a, b) => a % b,
};

export function calculate(left: Term, sign: string, right: Term): Term {
  const apply = ARITHMETIC[sign];
  const shifts = left.kind === 'moment' && right.kind === 'interval' && (sign === '+' || sign === '-');
  if (!apply || !(shifts || (left.kind === 'number' && right.kind === 'number'))) throw new Unsupported();
  // Decimals are exact in the database, so the noise of binary fractions is rounded away.
  return strict<number>(left.kind, [left, right], (a, b) => Number(apply(a, b).toFixed(9)));
}

export function like(text: Term, pattern: Term, ignoresCase: boolean): Term {
  const source = expectKind(pattern, 'text').value(NO_ROW);
  if (typeof source !== 'string' || source.includes('\\')) throw new Unsupported();
  const wild = source.replace(/[$()*+.?[\]^{|}]/g, '\\$&').replace(/%+/g, '.*');
  const matcher = new RegExp(`^${wild.replaceAll('_', '.')}$`, ignoresCase ? 'isu' : 'su');
  return strict<string>('number', [expectKind(text, 'text'), pattern], value => matcher.test(value));
}

const OF_TEXT: [names: RegExp, result: Kind, apply: (text: string) => Value][] = [
  [/^(char_|character_)?length$/, 'number', text => [...text].length],
  [/^octet_length$/, 'number', text => Buffer.byteLength(text)],
  [/^lower$/, 'text', text => text.toLowerCase()],
  [/^upper$/, 'text', text => text.toUpperCase()],
  [/^b?trim$/, 'text', text => text.replace(/^ +| +$/g, '')],
];

export function call(name: string, operands: readonly Term[]): Term {
  const [first, second] = operands;
  const ofText = OF_TEXT.find(([names]) => names.test(name));
  if (!first) throw new Unsupported();
  if (ofText && !second) return strict(ofText[1], [expectKind(first, 'text')], ofText[2]);
  if (name === 'abs') return strict('number', [expectKind(first, 'number')], Math.abs);
  if (name === 'mod' && second) return calculate(first, '%', second);
  if (name === 'num_nonnulls') return operands.map(each => not(isNull(each))).reduce((a, b) => calculate(a, '+', b));
  if (name !== 'coalesce' && name !== 'ifnull') throw new Unsupported();
  const alike = operands.map(each => expectKind(coerce(each, first.kind), first.kind));
  return combined(first.kind, alike, values => (values.every(v => v === null) ? null : values.find(v => v !== null)));
}

/** The term and all its nested operands. */
export function partsOf(term: Term): Term[] {
  return [term, ...term.operands.flatMap(partsOf)];
}

/** The conditions that `and` joins, each of which must hold by itself. */
export function conditionsOf(term: Term): Term[] {
  return term.role === 'and' ? term.operands.flatMap(conditionsOf) : [term];
}

/** Whether no condition is false. As in SQL, a condition that is null passes. */
export function allows(conditions: readonly Term[], row: Row): boolean {
  return conditions.every(condition => condition.value(row) !== 0);
}
