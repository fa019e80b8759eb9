import { namesDate, stageOf, type Stage } from '../believable/dates.js';
import { ANY_NUMBER, guessNumber, narrowed, type NumberGuess } from '../believable/numbers.js';
import { subjectOf } from '../believable/subject.js';
import { ANY_TEXT, guessText, prefixOf, type TextGuess } from '../believable/texts.js';
import type { Column } from '../../orm/base/columns.js';
import type { EntityMetadata } from '../../orm/base/core.js';

/** What a column stands for, going by its type and by the names of the entity and the property. */
export type Meaning =
  | { readonly kind: 'text'; readonly guess: TextGuess; readonly prefix: string }
  | { readonly kind: 'number'; readonly guess: NumberGuess; readonly largest: number }
  | { readonly kind: 'date' | 'time'; readonly stage: Stage };

const ISO_LENGTH = 24;

export function meaningOf(owner: string, name: string, column: Column): Meaning | undefined {
  const { type, length, precision, scale } = column;
  if (column.custom || column.list || column.choices || column.format) return undefined;
  const subject = subjectOf(owner, name);
  const date = (kind: 'date' | 'time'): Meaning => ({ kind, stage: stageOf(subject) });
  const number = (places: number, largest: number): Meaning => ({
    kind: 'number',
    guess: narrowed(guessNumber(subject) ?? ANY_NUMBER, places, largest),
    largest,
  });
  switch (type) {
    case 'string': {
      if (namesDate(subject) && length >= 10) return date('date');
      const guess = guessText(subject, length);
      if (!guess && guessNumber(subject) && length >= ISO_LENGTH) return number(6, 2 ** 31 - 1);
      return { kind: 'text', guess: guess ?? ANY_TEXT, prefix: prefixOf(guess ?? ANY_TEXT, subject) };
    }
    case 'integer':
    case 'bigint':
      return namesDate(subject) && column.max >= 2 ** 31 - 1 && stageOf(subject) !== 'birth'
        ? date('date')
        : number(0, column.max);
    case 'number':
      return number(6, column.max);
    case 'decimal':
      return number(scale, 10 ** Math.min(precision - scale, 15) - 10 ** -Math.min(scale, 6));
    case 'date':
    case 'datetime':
      return date('date');
    case 'time':
      return date('time');
    default:
      return undefined;
  }
}

/** Whether a column for dates holds a day and no time. */
export function holdsDay(name: string, { type, length }: Column): boolean {
  return type === 'date' || (type === 'string' && (length < ISO_LENGTH || /date|birth|dob|(?<=[a-z_])on$/i.test(name)));
}

/** The entity name to guess from. An entity with a password or a birthday counts as a `Person`, whatever its name. */
export function ownerOf({ className, props }: EntityMetadata): string {
  const has = (pattern: RegExp): boolean => props.some(({ name }) => pattern.test(name));
  const name = guessText(subjectOf(className, 'name'));
  const isUnknown = name === guessText('.name');
  const isPerson = has(/^(password|first_?name|date_?of_?birth$|birth_?da)/i) || (isUnknown && has(/^email$/i));
  return isPerson && has(/^(email|user_?name|first_?name)$/i) && name?.role !== 'person' ? 'Person' : className;
}
