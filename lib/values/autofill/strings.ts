import type { Faker } from '@faker-js/faker';
import type { TextGuess, TextRole } from '../believable/texts.js';
import { COUNTRIES, countryName } from '../believable/words.js';
import type { Domain } from './domains.js';

export const WIDE = 2 ** 31 - 1;
/** Shorter columns have no room for words and a distinguishing suffix together. */
const ROOM_FOR_WORDS = 12;
const SHORT_DOMAIN = '@x.test';
const TRIES_TO_FIT = 5;
const PLAIN_DIGITS = 4;

const digits = (serial: number, count: number, radix = 10): string => serial.toString(radix).padStart(count, '0');

/** The part of a text that must stay at its end. */
const TAILS: Partial<Record<TextRole, RegExp>> = { email: /@.*/, domain: /\..*/, file: /\.\w+$/, url: /\.jpg$/ };

const IN_WORDS: readonly (TextRole | undefined)[] = ['title', 'company', 'person', 'first', 'last', 'place', 'country'];

/** Cuts a text to a length, between words if it can, and puts a suffix before its tail. */
function fit(text: string, length: number, role: TextRole | undefined, suffix = ''): string {
  if (!suffix && text.length <= length) return text;
  if (role === 'uuid') return text.replaceAll('-', '').slice(0, length - suffix.length) + suffix;
  let tail = (role && TAILS[role]?.exec(text)?.[0]) ?? '';
  const head = text.slice(0, text.length - tail.length);
  if (tail.length + suffix.length >= length) tail = role === 'email' ? SHORT_DOMAIN : '';
  if (tail.length + suffix.length >= length) tail = '';
  const room = length - tail.length - suffix.length;
  const space = head.length > room ? head.lastIndexOf(' ', room) : -1;
  const kept = head.slice(0, space > room / 2 ? space : room);
  return (kept.replace(/[\s.,_-]+$/, '') || kept) + suffix + tail;
}

function withCheckDigit(number: string): string {
  const sum = [...number].reduce((total, digit, i) => total + Number(digit) * (i % 2 ? 3 : 1), 0);
  return number + String((10 - (sum % 10)) % 10);
}

type Distinct = readonly [size: number, mark: (text: string, serial: number) => string];

/** How a text is made to differ from that of any other serial, whatever its case, and keeps its format. */
function distinct(role: TextRole | undefined, length: number): Distinct {
  const ending = (text: string, end: string): string => text.slice(0, Math.min(text.length, length) - end.length) + end;
  if (role === 'phone' && length >= 12) return [WIDE, (_, serial) => `+1${2_120_000_000 + serial}`];
  const barcode = (text: string, serial: number): string => withCheckDigit(text.slice(0, 3) + digits(serial, 9));
  if (role === 'digits' && length >= 13)
    return [1e9, (text, n) => (text.length === 13 ? barcode(text, n) : ending(text, digits(n, 9)))];
  if (role === 'phone' || role === 'digits')
    return [Math.min(10 ** length, WIDE), (_, serial) => digits(serial, Math.min(length, 10))];
  if (role === 'ip' && length >= 15) return [2 ** 24, (_, n) => `10.${n >> 16}.${(n >> 8) & 255}.${n & 255}`];
  if (role === 'color' && length >= 7) return [2 ** 24, (_, n) => `#${digits(((n + 1) * 0x3779b1) % 2 ** 24, 6, 16)}`];

  const isUpper = role === 'code' || role === 'countryCode' || IN_WORDS.includes(role);
  const letters = (serial: number, count: number): string =>
    isUpper ? digits(serial, count, 36).toUpperCase() : digits(serial, count, 36);
  if (length < ROOM_FOR_WORDS) return [Math.min(36 ** length, WIDE), (_, n) => letters(n, Math.min(length, 6))];
  if (role === 'uuid' || role === 'token')
    return [WIDE, (text, serial) => ending(fit(text, length, role), digits(serial, 8, 16))];
  if (role === 'code') return [WIDE, (text, serial) => ending(text, letters(serial, 6))];
  const joint = role === 'username' ? '_' : isUpper ? ' ' : '-';
  return [WIDE, (text, serial) => fit(text, length, role, joint + letters(serial, 1))];
}

/** Gives the real values first, such as country codes, and then invented ones that differ from them. */
function standardFirst(standard: readonly string[], length: number): Pick<Domain, 'size' | 'at' | 'counts'> {
  const width = Math.min(length, 4);
  const real = standard.filter(value => value.length <= length);
  const places = new Map(real.map((value, i) => [value.toUpperCase(), i]));
  const madeUp = (serial: number): string => {
    const value = digits(serial, width, 36).toUpperCase();
    const place = places.get(value);
    return place === undefined ? value : madeUp(place);
  };
  return { size: 36 ** width, at: serial => real[serial] ?? madeUp(serial), counts: true };
}

/** Writes each serial into the places of a template. What is left of a large one follows, if the column has room. */
function templated(template: string, length: number): Pick<Domain, 'size' | 'at' | 'counts'> {
  const radixOf = (symbol: string): number => (symbol === '#' ? 10 : symbol === '?' ? 26 : 1);
  const at = (serial: number): string =>
    template.replace(/[#?]/g, symbol => {
      const digit = serial % radixOf(symbol);
      serial = Math.floor(serial / radixOf(symbol));
      return symbol === '#' ? String(digit) : String.fromCharCode(65 + digit);
    }) + (serial || '');
  const size = [...template].reduce((product, symbol) => product * radixOf(symbol), 10 ** (length - template.length));
  return { size: Math.min(size, WIDE), at, counts: true };
}

/** Texts that suit a guess and fit a column. */
export function textDomain(guess: TextGuess, prefix: string, length: number): Domain {
  const { role, standard, template } = guess;
  // The prefix is cut rather than the number after it, so that the rows of a short column still differ.
  const start = prefix.length + PLAIN_DIGITS > length ? prefix.slice(0, Math.max(0, length - PLAIN_DIGITS)) : prefix;
  const fake = (faker: Faker): string => start + guess.fake(faker);
  const [size, mark] = distinct(role, length);
  const from = (text: unknown, serial?: number): string =>
    serial === undefined ? fit(String(text), length, role) : mark(String(text), serial);
  const any = (faker: Faker): string => {
    let text = fake(faker);
    for (let i = 1; i < TRIES_TO_FIT && text.length > length && role !== 'token'; i++) text = fake(faker);
    return from(text);
  };
  const real = role === 'country' ? COUNTRIES.flatMap(code => countryName(code) ?? []) : standard;
  const counted = template ? templated(template, length) : real && standardFirst(real, length);
  return { size, at: (serial, faker) => mark(fake(faker), serial), any, from, ...counted };
}
