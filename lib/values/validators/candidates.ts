import type { Faker } from '@faker-js/faker';
import { shortened } from './backtracking.js';
import { ATTEMPTS, type Demands } from './demands.js';
import { formatNamed } from './formats.js';
import { textLike } from './pattern.js';
import { drawTime, namesDate, stageOf } from '../believable/dates.js';
import { ANY_NUMBER, drawNumber, guessNumber, namesWhole, narrowed } from '../believable/numbers.js';
import { ANY_TEXT, guessText, prefixOf } from '../believable/texts.js';
import { YEAR } from '../believable/time.js';

/** How many attempts guess from the property's name. Later ones follow the demands, over ever wider ranges. */
const GUESSES = 3;
/** From this attempt on, choices and small ranges are gone through in order, so that no seed misses a valid value. */
const SWEEP = 100;

/** A value that has a good chance of meeting the demands. `subject` names its property, as `subjectOf` does. */
export function candidate(demands: Demands, subject: string, faker: Faker, attempt: number): unknown {
  const { choices, min, max, step } = demands;
  const type = demands.type ?? ((min ?? max ?? step) === undefined ? 'string' : 'number');
  if (choices && attempt >= SWEEP) return choices[attempt % choices.length];
  if (choices) return choices.length > 0 ? faker.helpers.arrayElement(choices) : undefined;
  switch (type) {
    case 'string':
      return text(demands, subject, faker, attempt);
    case 'integer':
    case 'number':
      return number(demands, subject, faker, attempt);
    case 'bigint':
      return BigInt(number({ ...demands, type: 'integer' }, subject, faker, attempt));
    case 'boolean':
      return faker.datatype.boolean();
    case 'date':
      return date(demands, subject, faker, attempt);
    case 'object':
      return { key: 'value' };
    case 'null':
      return null;
  }
}

/** The bounds, narrowed to `span` near zero or near the bound that is closest to it. */
function window(min: number, max: number, span: number): [number, number] {
  if (max <= 0) return [Math.max(min, max - span), max];
  const low = Math.max(min, 0);
  return [low, Math.min(max, low + span)];
}

function number(demands: Demands, subject: string, faker: Faker, attempt: number): number {
  const { min = -Infinity, max = Infinity, type, decimals } = demands;
  const isCount = attempt < SWEEP && Math.ceil(min) <= max && namesWhole(subject);
  const whole = type === 'integer' || decimals === 0 || isCount;
  if (attempt < GUESSES && !demands.step) {
    const guess = drawNumber(faker, narrowed(guessNumber(subject) ?? ANY_NUMBER, whole ? 0 : 6, Infinity));
    return decimals === undefined ? guess : Number(guess.toFixed(decimals));
  }
  const places = whole ? 0 : Math.min(decimals ?? 9, attempt % 2 ? 2 : attempt % 10);
  const step = demands.step ?? 10 ** -places;
  const size = Math.floor(max) - Math.ceil(min) + 1;
  if (whole && step === 1 && attempt >= SWEEP && size > 0 && size <= ATTEMPTS - SWEEP)
    return Math.ceil(min) + (attempt % size);
  const span = Math.max(step, 1) * 10 ** Math.min(2 + Math.floor(attempt / 10), 8);
  const [low, high] =
    attempt > 10 && attempt % 5 === 4 && min < 0
      ? [Math.max(min, Math.min(max, 0) - span), Math.min(max, span)]
      : window(min, max, span);
  const [first, last] = [Math.ceil(low / step), Math.floor(high / step)];
  if (first > last) return whole ? Math.ceil(low) : low;
  const value = (first + Math.floor(faker.number.float() * (last - first + 1))) * step;
  // Multiplying by a fraction leaves noise in the last digits, and adding 0 turns -0 into 0.
  return (Number.isInteger(value) ? value : Number(value.toPrecision(15))) + 0;
}

function date({ min, max }: Demands, subject: string, faker: Faker, attempt: number): Date {
  const guess = drawTime(faker, stageOf(subject));
  if (attempt < GUESSES) return new Date(guess);
  const reach = YEAR * (attempt < 20 ? 2 : 40);
  const low = min ?? (max ?? guess + reach / 2) - reach;
  const high = max ?? low + reach;
  // A bound may be the present, which moves on before the value is validated.
  return new Date(low + Math.round((high - low) * faker.number.float({ min: 0.05, max: 0.95 })));
}

function text(demands: Demands, subject: string, faker: Faker, attempt: number): string {
  const { minLength = 0, maxLength = Infinity, contains = [], letterCase } = demands;
  let value = rawText(demands, subject, faker, attempt);
  const lacking = contains.filter(part => !value.includes(part)).join('');
  const isFree = !demands.format && !demands.patterns?.length;
  if (isFree || (attempt >= GUESSES && attempt % 3 === 0)) {
    while (isFree && value.length + lacking.length < minLength) value += ` ${value || 'text'}`;
    value = pad(value, minLength - lacking.length, faker).slice(0, Math.max(0, maxLength - lacking.length));
    value = value.replace(/ $/, 's');
  }
  if (letterCase) value = letterCase === 'lower' ? value.toLowerCase() : value.toUpperCase();
  return attempt % 2 ? lacking + value : value + lacking;
}

/** Repeats a character of the text, which keeps most formats. */
function pad(value: string, length: number, faker: Faker): string {
  if (value.length >= length) return value;
  const at = faker.helpers.arrayElement([0, Math.max(0, value.length - 1), faker.number.int(value.length)]);
  return value.slice(0, at) + (value[at] ?? 'a').repeat(length - value.length) + value.slice(at);
}

function rawText(demands: Demands, subject: string, faker: Faker, attempt: number): string {
  const { format, patterns = [], minLength = 0, maxLength = Infinity, isCustom } = demands;
  const formatted = format && formatNamed(format.name);
  const isFree = !formatted && patterns.length === 0;
  const isGuess = attempt < (isFree ? 10 : GUESSES);
  if (isGuess) return isCustom ? shortened(believableText(faker, subject)) : believableText(faker, subject);
  // The whole text comes late, for a custom rule that no short one meets.
  if (isCustom && attempt >= SWEEP && attempt < SWEEP + 10) return believableText(faker, subject);
  if (formatted && (patterns.length === 0 || attempt < 20 || attempt % 4 < 2)) return formatted(faker, ...format.args);
  if (isFree) {
    const least = Math.min(Math.max(minLength, 1), maxLength);
    return faker.string.alphanumeric({ length: { min: least, max: Math.min(maxLength, least + 12) } });
  }
  const stretch = faker.helpers.arrayElement([2, 8, 8, minLength + 8]);
  const parts = patterns.map(pattern => textLike(pattern, faker, stretch));
  // Patterns with no anchors, and those that only look ahead, ask for kinds of characters, as for a password.
  if (attempt % 7 === 6) return `${faker.string.alpha({ length: 6, casing: 'lower' })}A${faker.number.int(9)}!`;
  return attempt % 2 ? faker.helpers.arrayElement(parts) : parts.join('');
}

function believableText(faker: Faker, subject: string): string {
  if (namesDate(subject)) return new Date(drawTime(faker, stageOf(subject))).toISOString();
  const guess = guessText(subject) ?? ANY_TEXT;
  return prefixOf(guess, subject) + guess.fake(faker);
}
