import type { Faker } from '@faker-js/faker';
import { drawTime, isAhead, type Stage } from '../believable/dates.js';
import { drawNumber, namesWhole, type NumberGuess } from '../believable/numbers.js';
import { subjectOf } from '../believable/subject.js';
import { DAY, fixedReference, HOUR, YEAR } from '../believable/time.js';
import { FAKES } from '../../support/fakes.js';
import { type Column, type Format, wholeNumber } from '../../orm/base/columns.js';
import { holdsDay, meaningOf } from './meaning.js';
import { textDomain, WIDE } from './strings.js';

/** The values that a column accepts. */
export interface Domain {
  readonly size: number;
  /** A different value for each serial below `size`. */
  at(serial: number, faker: Faker): unknown;
  any(faker: Faker): unknown;
  /** The column's value for a text, a number or a time that agrees with the row. A serial makes a text distinct. */
  readonly from?: (value: string | number, serial?: number) => unknown;
  /** Only the first serials give believable values, so a unique column takes them in order. */
  readonly counts?: boolean;
}

/** A domain in which `any` draws among the serials up to `last`. */
function counted(size: number, at: (serial: number) => unknown, last = 999): Domain {
  return { size, at, any: faker => at(faker.number.int(Math.min(last, size - 1))) };
}

/** A domain in which `any` is always the first value. */
const first = (size: number, at: (serial: number) => unknown): Domain => ({ size, at, any: () => at(0) });

const hex = (serial: number, digits: number): string => serial.toString(16).padStart(digits, '0');

const FORMATS: Record<Format, Domain> = {
  uuid: { size: WIDE, at: (serial, faker) => FAKES.uuid(faker).slice(0, -8) + hex(serial, 8), any: FAKES.uuid },
  objectId: counted(WIDE, serial => hex(serial + 1, 24), WIDE),
  interval: counted(WIDE, serial => `${serial + 1} seconds`),
  inet: counted(2 ** 24, serial => `10.${serial >> 16}.${(serial >> 8) & 255}.${serial & 255}`),
  macaddr: counted(WIDE, serial => `02:00:${hex(serial, 8).replace(/..(?!$)/g, '$&:')}`),
  xml: counted(WIDE, serial => `<value>${serial}</value>`),
};

function numberDomain(name: string, guess: NumberGuess, largest: number, column: Column): Domain {
  const { type, runtime, scale } = column;
  const isWhole = type === 'integer' || type === 'bigint';
  const unit = type === 'decimal' && !namesWhole(subjectOf('', name)) ? 10 ** Math.min(scale, 6) : 1;
  const convert = (value: number): unknown => {
    if (isWhole) return wholeNumber(Math.round(value), column);
    const text = value.toFixed(type === 'decimal' ? scale : guess.digits);
    return runtime === 'number' ? Number(text) : text;
  };
  // Counting starts at the first value that suits the name, and the smaller ones come last.
  const size = Math.min(type === 'decimal' ? Math.floor(largest * unit + 1e-3) + 1 : largest, WIDE);
  const least = type === 'decimal' ? 0 : 1;
  const offset = guess.counts ? Math.max(0, Math.round(guess.min * unit) - least) : 0;
  return {
    size,
    counts: guess.counts,
    at: serial => convert((((serial + offset) % size) + least) / unit),
    any: faker => convert(drawNumber(faker, guess)),
    from: value => convert(Number(Math.min(Number(value), largest).toFixed(guess.digits))),
  };
}

function dateDomain(name: string, stage: Stage, column: Column): Domain {
  const { type, runtime } = column;
  const isDay = holdsDay(name, column);
  const from = (value: unknown): unknown => {
    const time = isDay ? Math.floor(Number(value) / DAY) * DAY : Number(value);
    if (type === 'integer') return wholeNumber(Math.min(Math.floor(time / 1000), column.max), column);
    if (type === 'bigint') return wholeNumber(time, column);
    if (runtime === 'number') return time;
    if (runtime === 'date') return new Date(time);
    const iso = new Date(time).toISOString();
    return isDay ? iso.slice(0, 10) : type === 'string' ? iso : iso.slice(0, 19).replace('T', ' ');
  };
  // Unique dates are counted from a point that stays put while the process runs.
  const { past, future } = fixedReference();
  // A start date, such as an appointment's, must not be before the row was created.
  const start = isAhead(stage) || stage === 'start' ? future : past - (stage === 'birth' ? 50 : 2) * YEAR;
  return {
    size: isDay ? 2_900_000 : 1e9,
    at: serial => from(start + (isDay ? serial * DAY : spread(serial))),
    any: faker => from(drawTime(faker, stage)),
    from,
  };
}

const SLOT = HOUR / 2;
const SLOTS = (2 * YEAR) / SLOT;

/** A different offset within two years for each of 63 million serials. Consecutive ones are half an hour apart. */
function spread(serial: number): number {
  return (serial % SLOTS) * SLOT + ((Math.floor(serial / SLOTS) * 1000) % SLOT);
}

function timeDomain(stage: Stage): Domain {
  const from = (time: unknown): string => new Date(Number(time)).toISOString().slice(11, 19);
  const [min, max] = stage === 'start' ? [8, 12] : stage === 'end' ? [16, 20] : [8, 18];
  return {
    size: 86_400,
    at: serial => from(serial * 1000),
    any: faker => from(faker.number.int({ min, max }) * HOUR),
    from,
  };
}

export function hasDomain({ custom, list, choices, format, type }: Column): boolean {
  return !custom && (list || choices !== undefined || format !== undefined || type !== 'other');
}

/** `owner` names the entity, which tells the name of a product from that of a person. */
export function domainOf(name: string, column: Column, owner = ''): Domain | undefined {
  const { choices, format, runtime } = column;
  if (column.custom) return undefined;
  if (column.list) {
    const items = domainOf(name, { ...column, list: false, length: 32 }) ?? first(WIDE, String);
    return { size: items.size, counts: items.counts, at: (serial, faker) => [items.at(serial, faker)], any: () => [] };
  }
  if (choices) return first(choices.length, serial => choices[serial]);
  if (format) return FORMATS[format];

  const meaning = meaningOf(owner, name, column);
  if (meaning?.kind === 'text') return textDomain(meaning.guess, meaning.prefix, column.length);
  if (meaning?.kind === 'number') return numberDomain(name, meaning.guess, meaning.largest, column);
  if (meaning) return meaning.kind === 'date' ? dateDomain(name, meaning.stage, column) : timeDomain(meaning.stage);
  switch (column.type) {
    case 'boolean':
      return first(2, serial => serial === 1);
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

/** Whether the domain has so many values that a test suite cannot use them up. */
export function isWide(domain: Domain): boolean {
  return domain.size >= 1e9 && !domain.counts;
}
