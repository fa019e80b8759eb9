import type { Property } from '../../engine/model/model.js';
import { suggest } from '../../errors.js';
import { simplify } from '../../support/names.js';
import { isData, isList, mapValues, messageOf, show } from '../../support/values.js';
import { Numeral, type JsonNode } from './text.js';

type Typed = Pick<Property, 'type'> & Partial<Pick<Property, 'runtime' | 'choices' | 'fromJson' | 'list'>>;

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const TIME = /^([01]?\d|2[0-3])(:[0-5]\d){1,2}$/;
const TIMESTAMP =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;
const BOOLEANS = new Map(Object.entries({ true: true, yes: true, 1: true, false: false, no: false, 0: false }));

/** Converts a JSON value whose property has no known type. */
export function untyped(node: JsonNode): unknown {
  const { value } = node;
  if (isList(value)) return value.map((_, i) => untyped(node.at(i)));
  if (isData(value)) return mapValues(value, (_, key) => untyped(node.at(key)));
  return value instanceof Numeral ? toNumber(node, value.text) : value;
}

/** Converts a JSON value to the type of its property. */
export function typed(node: JsonNode, property: Typed): unknown {
  const { value } = node;
  if (value === null) return null;
  if (property.fromJson) return convert(node, property.fromJson);
  if (property.list && property.type !== 'json') {
    if (!isList(value)) throw mismatch(node, 'a list', 'Put it in square brackets.');
    return value.map((_, i) => typed(node.at(i), { ...property, list: false }));
  }
  if (property.type === 'json' || property.type === 'other') return untyped(node);
  if (isList(value) || isData(value)) throw mismatch(node, `a single ${property.type} value`, 'Give one value.');

  const written = value instanceof Numeral ? value.text : String(value);
  const text = written.trim();
  if (property.choices) return toChoice(node, text, property.choices);
  switch (property.type) {
    case 'string':
      return written;
    case 'boolean':
      if (BOOLEANS.has(text.toLowerCase())) return BOOLEANS.get(text.toLowerCase());
      throw mismatch(node, 'true or false', 'Write `true` or `false`.');
    case 'datetime':
      return property.runtime === 'string' ? toDate(node, text).toISOString() : toDate(node, text);
    case 'date':
      if (!/^[\d-]+([T ]00:00(:00(\.0+)?)?Z?)?$/i.test(text) && TIMESTAMP.test(text))
        throw mismatch(node, 'a day without a time', 'Write it as "2024-04-03".');
      return toDate(node, text).toISOString().slice(0, 10);
    case 'time':
      if (!TIME.test(text)) throw mismatch(node, 'a time of day', 'Write it as "14:30:00".');
      return `${text.padStart(text.length + 2 - text.indexOf(':'), '0')}:00`.slice(0, 8);
    case 'binary':
      if (!/^[A-Za-z\d+/]*={0,2}$/.test(text)) throw mismatch(node, 'base64', 'Encode the bytes as base64.');
      return Buffer.from(text, 'base64');
    default:
      return toNumeric(node, text, property);
  }
}

export function mismatch(node: JsonNode, expected: string, fix: string): Error {
  const found = node.value instanceof Numeral ? node.value.text : show(untyped(node), 0);
  return node.invalid(`expected ${expected}, but got ${found}.`, fix);
}

function convert(node: JsonNode, fromJson: (value: unknown) => unknown): unknown {
  const value = untyped(node);
  try {
    return fromJson(value);
  } catch (error) {
    throw node.invalid(
      `the property's custom type refused ${show(value)}: ${messageOf(error)}`,
      'Write the value as the database holds it.',
    );
  }
}

function toChoice(node: JsonNode, text: string, choices: readonly (string | number)[]): string | number {
  const exact = choices.filter(choice => String(choice) === text);
  const isAlike = (choice: string | number): boolean =>
    typeof choice === 'string' && simplify(choice) === simplify(text);
  const [match, rival] = exact.length > 0 ? exact : choices.filter(isAlike);
  if (match !== undefined && rival === undefined) return match;
  throw node.invalid(
    `${show(text)} is ${rival === undefined ? 'not an allowed value' : 'ambiguous'}.${suggest(text, choices.map(String))}`,
    `Use one of: ${choices.join(', ')}.`,
  );
}

function toNumber(node: JsonNode, text: string): number {
  const number = Number(text);
  if (Number.isFinite(number) && (Number.isSafeInteger(number) || !/^[+-]?\d+$/.test(text))) return number;
  throw node.invalid(
    `${text} is too large for a JavaScript number to hold exactly.`,
    'Put it in quotes, or give the property a bigint type.',
  );
}

function toNumeric(node: JsonNode, text: string, { type, runtime }: Typed): unknown {
  const whole = type === 'integer' || type === 'bigint';
  const grouped =
    typeof node.value === 'string' &&
    (/^[+-]?\d[\d\s.,'’]*[\s,'’]\d+(\.\d+)?$/.test(text) || (whole && /\.\d{3}$/.test(text)));
  if (grouped)
    throw node.invalid(
      `${show(text)} is ambiguous: its separator may mark thousands or decimals.`,
      'Write it with no grouping and a decimal point, as 1234.5.',
    );
  if (!NUMBER.test(text)) throw mismatch(node, 'a number', 'Write digits with a decimal point and no unit, as 1234.5.');
  if (!whole)
    return runtime === 'string' || (type === 'decimal' && runtime !== 'number')
      ? text.replace(/^\+/, '')
      : toNumber(node, text);

  if (!Number.isInteger(Number(text))) throw mismatch(node, 'a whole number', 'Round it.');
  const exact = BigInt(/^[+-]?\d+$/.test(text) ? text : Number(text));
  if (runtime === 'string') return String(exact);
  return type === 'bigint' && runtime !== 'number' ? exact : toNumber(node, String(exact));
}

/** ISO 8601 only. A time without an offset is UTC, so that a file means the same on every machine. */
function toDate(node: JsonNode, text: string): Date {
  const [, year, month, day, hour = '00', minute = '00', second = '00', fraction = '', zone = 'Z'] =
    TIMESTAMP.exec(text) ?? [];
  const fix = 'Write it as "2024-04-03" or "2024-04-03T14:30:00Z".';
  if (!year) {
    if (/^\d\d?[./-]\d\d?[./-]\d{2,4}\b/.test(text))
      throw node.invalid(`${show(text)} is ambiguous: the day or the month may come first.`, fix);
    throw mismatch(node, 'an ISO date', fix);
  }
  const local = `${year}-${month}-${day}T${hour}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}`;
  const offset = /^[+-]/.test(zone) ? zone.replace(':', '').padEnd(5, '0').replace(/\d\d$/, ':$&') : 'Z';
  const date = new Date(local + offset);
  // `Date` would turn 30 February into 1 March.
  if (Number.isNaN(date.getTime()) || new Date(`${local}Z`).toISOString() !== `${local}Z`)
    throw node.invalid(`${show(text)} is not a date that exists.`, fix);
  return date;
}
