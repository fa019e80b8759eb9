import type { Faker } from '@faker-js/faker';
import { FAKES } from '../../support/fakes.js';
import { wordsOf } from '../../support/names.js';
import type { Column, Format } from '../base/columns.js';
import { textFor } from './strings.js';

/** The values that a column accepts. */
export interface Domain {
  readonly size: number;
  /** A different value for each serial below `size`. */
  at(serial: number, faker: Faker): unknown;
  any(faker: Faker): unknown;
}

const WIDE = 2 ** 31 - 1;
const DAY = 86_400_000;
const YEAR_2000 = Date.UTC(2000, 0, 1);

/** A domain whose everyday values are those with serials from `min` to `max`. */
function counted(size: number, at: (serial: number) => unknown, min = 0, max = 999): Domain {
  const last = Math.min(max, size - 1);
  return { size, at, any: faker => at(faker.number.int({ min: Math.min(min, last), max: last })) };
}

function first(size: number, at: (serial: number) => unknown): Domain {
  return { size, at, any: () => at(0) };
}

const hex = (serial: number, digits: number): string => serial.toString(16).padStart(digits, '0');

const FORMATS: Record<Format, Domain> = {
  uuid: {
    size: WIDE,
    at: (serial, faker) => FAKES.uuid(faker).slice(0, -8) + hex(serial, 8),
    any: FAKES.uuid,
  },
  objectId: counted(WIDE, serial => hex(serial + 1, 24), 0, WIDE),
  interval: counted(WIDE, serial => `${serial + 1} seconds`),
  inet: counted(2 ** 24, serial => `10.${serial >> 16}.${(serial >> 8) & 255}.${serial & 255}`),
  macaddr: counted(WIDE, serial => `02:00:${hex(serial, 8).replace(/..(?!$)/g, '$&:')}`),
  xml: counted(WIDE, serial => `<value>${serial}</value>`),
};

const NUMBERS: [RegExp, number, number][] = [
  [/\bage$/, 18, 80],
  [/\byear$/, 1990, 2030],
  [/\b(rating|stars|priority|level)$/, 1, 5],
  [/\b(quantity|count|month)$/, 1, 12],
  [/\b(percent(age)?|lat(itude)?|lng|lon(gitude)?)$/, 1, 89],
];

/** The numbers that suit a property's name. */
export function usualRange(name: string): [min: number, max: number] {
  const words = wordsOf(name).join(' ');
  const [, min = 1, max = 1000] = NUMBERS.find(([pattern]) => pattern.test(words)) ?? [];
  return [min, max];
}

export function domainOf(name: string, column: Column): Domain | undefined {
  const { choices, format, runtime } = column;
  if (column.custom) return undefined;
  if (column.list) {
    const items = domainOf(name, { ...column, list: false, length: 32 }) ?? first(WIDE, String);
    return { size: items.size, at: (serial, faker) => [items.at(serial, faker)], any: () => [] };
  }
  if (choices) return first(choices.length, serial => choices[serial]);
  if (format) return FORMATS[format];

  const [min, max] = usualRange(name);
  const toDate = (time: number, text: (iso: string) => string): unknown => {
    if (runtime === 'number') return time;
    return runtime === 'date' ? new Date(time) : text(new Date(time).toISOString());
  };
  switch (column.type) {
    case 'string': {
      const text = textFor(name, column.length);
      return { size: Math.min(36 ** column.length, WIDE), at: (serial, faker) => text(faker, serial), any: text };
    }
    case 'boolean':
      return first(2, serial => serial === 1);
    case 'integer':
    case 'number':
    case 'bigint':
      return counted(Math.min(column.max, WIDE), serial => wholeNumber(serial + 1, column), min - 1, max - 1);
    case 'decimal': {
      const scale = Math.min(column.scale, 6);
      const unit = 10 ** scale;
      const size = Math.min(10 ** (column.precision - column.scale) * unit, WIDE);
      return counted(
        size,
        serial => (runtime === 'number' ? serial / unit : (serial / unit).toFixed(column.scale)),
        Math.min(min * unit, Math.floor(size / 2)),
        max * unit,
      );
    }
    // Dates come from fixed years, so that a seed gives the same ones on any day.
    case 'date':
      return counted(2_900_000, serial => toDate(YEAR_2000 + serial * DAY, iso => iso.slice(0, 10)), 7305, 9131);
    case 'datetime':
      return counted(
        1e9,
        serial => toDate(YEAR_2000 + serial * 1000, iso => iso.slice(0, 19).replace('T', ' ')),
        631_152_000,
        789_004_800,
      );
    case 'time':
      return counted(86_400, serial => new Date(serial * 1000).toISOString().slice(11, 19), 0, 86_399);
    case 'binary': {
      const bytes = Math.min(column.length, 4);
      const toBytes = (buffer: Buffer): unknown => (runtime === 'uint8array' ? new Uint8Array(buffer) : buffer);
      return counted(Math.min(256 ** bytes, WIDE), serial => toBytes(Buffer.from(hex(serial, bytes * 2), 'hex')));
    }
    case 'json':
      return { size: WIDE, at: serial => ({ n: serial }), any: () => (runtime.includes('array') ? [] : {}) };
    default:
      return undefined;
  }
}

/** A whole number in the JavaScript type of the column's property. */
export function wholeNumber(value: number, { type, runtime }: Column): unknown {
  if (runtime === 'string') return String(value);
  return runtime === 'bigint' || (type === 'bigint' && runtime !== 'number') ? BigInt(value) : value;
}

/** So large that a suite cannot use it up. */
export function isWide(domain: Domain): boolean {
  return domain.size >= 1e9;
}
