import type { Faker } from '@faker-js/faker';
import { drawTime, namesDate, stageOf } from './dates.js';
import { ANY_NUMBER, drawNumber, guessNumber, narrowed } from './numbers.js';
import { ANY_TEXT, guessText, prefixOf } from './texts.js';

export function believableNumber(faker: Faker, subject: string, places: number): number {
  return drawNumber(faker, narrowed(guessNumber(subject) ?? ANY_NUMBER, places, Infinity));
}

export function believableDate(faker: Faker, subject: string): Date {
  return new Date(drawTime(faker, stageOf(subject)));
}

export function believableText(faker: Faker, subject: string): string {
  if (namesDate(subject)) return believableDate(faker, subject).toISOString();
  const guess = guessText(subject) ?? ANY_TEXT;
  return prefixOf(guess, subject) + guess.fake(faker);
}
