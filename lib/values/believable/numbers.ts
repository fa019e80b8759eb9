import type { Faker } from '@faker-js/faker';
import { byEnding, ending } from './subject.js';

/** The part of a number in the sums of its row. All but a quantity are money. */
export type NumberRole =
  'quantity' | 'amount' | 'price' | 'lowerPrice' | 'higherPrice' | 'subtotal' | 'surcharge' | 'discount' | 'total';

export interface NumberGuess {
  readonly min: number;
  readonly max: number;
  /** Decimal places, where the column has room for them. */
  readonly digits: number;
  readonly role?: NumberRole;
  /** A unique column counts up from `min`, since a large number would make no sense. */
  readonly counts?: boolean;
}

const measure = (min: number, max: number, digits = 1): NumberGuess => ({ min, max, digits });
const whole = (min: number, max: number): NumberGuess => ({ min, max, digits: 0, counts: true });
const money = (min: number, max: number, role: NumberRole = 'amount'): NumberGuess => ({ min, max, digits: 2, role });

/** A small whole number is valid for the most meanings: a count, a percentage, a point on a scale or a measure. */
export const ANY_NUMBER = measure(1, 5, 0);

/** Whether the name is that of a key, a count or an offset, which has no fraction whatever its column allows. */
export const namesWhole = ending('ids?|key|count|offset|index|page|skip|take|(number of|count of|num)( \\w+)+');

const PERSON = '(user|person|patient|athlete|player|member|profile|student|vital( sign)?|health|medical|body)';
const PARTS = 'available|remaining|used|booked|reserved|occupied|sold|completed|correct|failed|current';
const SURCHARGES = 'tax|vat|shipping|delivery|handling|tip';

const numberNamed = byEnding<NumberGuess>({
  age: whole(18, 80),
  '(birth year|year of birth)': whole(1950, 2005),
  '(exp|expiry|expiration) year': whole(2031, 2036),
  'year( \\w+ed| built| of \\w+(ure|tion))?|vintage': whole(1995, 2025),
  month: whole(1, 12),
  'day of week|week day': whole(1, 6),
  'day( of month)?': whole(1, 28),
  'week( number)?': whole(1, 52),
  quarter: whole(1, 4),
  hour: whole(0, 23),
  'minute|second': whole(0, 59),
  'ratings?|stars|review~score': { ...whole(1, 5), digits: 1 },
  'priority|level|severity|tier|version|revision|difficulty': whole(1, 5),
  'lat|latitude': measure(-60, 70, 6),
  'lng|lon|long|longitude': measure(-180, 180, 6),
  '(tax|vat|interest|discount|commission|fee)~(rate|percent|percentage|pct)|percent off|apr|apy': measure(5, 25, 0),
  '(percent|percentage|pct)( \\w+)?|progress|humidity|battery': whole(2, 100),
  'ratio|fraction|confidence|probability|similarity|opacity|factor|(exchange|conversion) rate': measure(0.1, 1, 2),
  '(agent|assistant|ai|llm|model|prompt|bot|chat)( config| setting)?~temperature|top p': measure(0.1, 1),
  '(credit|fico) score': measure(550, 820, 0),
  'c?gpa': measure(2, 4, 2),
  'ph( level| value)?': measure(6, 8),
  '(heart|pulse) rate|pulse|bpm|diastolic( \\w+)*': measure(60, 90, 0),
  'systolic( \\w+)*|glucose|blood sugar': measure(100, 130, 0),
  'sp o 2|oxygen saturation': measure(94, 100, 0),
  'bmi|body fat|respiratory rate': measure(18, 25),
  [`${PERSON}~temperature`]: measure(36, 38),
  'calories( \\w+)*|kcal|area|sq ft|square (feet|meters)|(book|document)~pages|word count': measure(100, 800, 0),
  'mileage|odometer|population|credit limit': measure(5000, 150_000, 0),
  '\\w+ (ms|millis)|milliseconds|timeout|ttl|expires in|tokens': measure(100, 3600, 0),
  '(stock|inventory)(~(quantity|qty|count|level))?|on hand': whole(5, 250),
  [`(${PARTS}) (seats|capacity|count)|(seats|capacity) (${PARTS})`]: ANY_NUMBER,
  'quantity|qty|units': { ...whole(1, 5), role: 'quantity' },
  'guests?( count)?|adults|children|passengers|party size|(bed|bath)?rooms|beds|nights|occupancy': whole(1, 4),
  'attempts?( count)?|retries|retry count|failures': whole(0, 3),
  'capacity|seats|limit|max (users|uses|members)|(total|max)~(score|marks)': whole(10, 100),
  'views?( count)?|likes?( count)?|clicks|downloads|followers|visits|points|employees?( count)?': measure(10, 5000, 0),
  'position|rank|(sort|display) (order|index)|order|index|sequence|step|floor|line (number|no)': whole(1, 20),
  '(status|response) code|(http|response) status': measure(200, 201, 0),
  port: measure(1024, 32_767, 0),
  'zip( code)?|postal code': measure(10_000, 99_999, 0),
  'bytes|(file|attachment|upload|document|image|photo|video|media|asset)~size': measure(10_000, 5_000_000, 0),
  '(image|photo|video|media|asset|screen)~(width|height)': measure(480, 1920, 0),
  [`${PERSON}~height( cm)?`]: measure(150, 200, 0),
  [`${PERSON}~weight( kg)?`]: measure(50, 110),
  'weight( in)? (g|grams)': measure(50, 5000, 0),
  'weight|kg|lbs': measure(0.2, 30, 2),
  'width|height|length|depth|cm': measure(5, 120),
  'distance|km|miles': measure(1, 800),
  temperature: measure(2, 30),
  'duration|minutes|mins|seconds|(reading|prep) time': measure(10, 120, 0),
  'days|months|hours|years': whole(1, 30),
  'count|(number of|num) \\w+': whole(1, 5),
  'ids?': measure(1, 100, 0),
  '(salary|income)( amount)?': { ...money(35_000, 150_000), digits: 0 },
  '(budget|revenue|(deal|opportunity|contract|lead)~(value|amount))': { ...money(2000, 90_000), digits: 0 },
  '(sub total|net( amount| total)?)': money(20, 500, 'subtotal'),
  [`(${SURCHARGES})( (amount|total|cost|fee|price))?|total (tax|shipping)`]: money(2, 15, 'surcharge'),
  'discount( amount| total)?|total discount|amount off': money(1, 10, 'discount'),
  'total( (amount|price|cost))?|gross( amount)?': money(20, 600, 'total'),
  '(cost|sale|discount|discounted|wholesale|purchase) price|(product|variant)~cost': money(2, 9, 'lowerPrice'),
  '(compare at|list|original|regular) price|msrp': money(251, 300, 'higherPrice'),
  'price( (per \\w+|monthly|yearly))?|unit (cost|amount)|(hourly|daily|nightly) rate': money(10, 250, 'price'),
  rate: measure(2, 25, 0),
  'amount( \\w+)?|balance|cost|fee|deposit|credit|fare|rent': money(10, 500),
  // A whole is at least as large as any part of unknown meaning.
  'total \\w+': measure(5, 20, 0),
});

const IN_CENTS = /(?<=[ .])(in )?(cents|pence|minor( units)?)$/;

export function guessNumber(subject: string): NumberGuess | undefined {
  if (!IN_CENTS.test(subject)) {
    const guess = numberNamed(subject.replace(/ (min|max|from|to|start|end|usd|eur|gbp)$/, ''));
    return guess?.digits && namesWhole(subject) ? ANY_NUMBER : guess;
  }
  const guess = numberNamed(subject.replace(IN_CENTS, '').trim()) ?? money(10, 500);
  return { ...guess, min: guess.min * 100, max: guess.max * 100, digits: 0 };
}

/** The part of a guess that a column with so many decimal places and this largest value can hold. */
export function narrowed(guess: NumberGuess, places: number, largest: number): NumberGuess {
  // A column that holds only fractions gets 0.15 where the name suggests 15 percent.
  const shrink = guess.max > largest && largest < 10 && guess.max <= 100 && guess.min > 1 ? 100 : 1;
  const digits = largest < 10 && guess.max > largest ? Math.min(places, 6) : Math.min(guess.digits, places);
  const unit = 10 ** digits;
  const max = Math.floor(Math.min(guess.max / shrink, largest) * unit + 1e-6) / unit;
  const min = Math.ceil(Math.max(guess.min / shrink, -largest) * unit - 1e-6) / unit;
  return { ...guess, digits, max, min: min <= max ? min : Math.floor((max * unit) / 10) / unit };
}

export function drawNumber(faker: Faker, { min, max, digits }: NumberGuess): number {
  const unit = 10 ** digits;
  return faker.number.int({ min: Math.round(min * unit), max: Math.round(max * unit) }) / unit;
}
