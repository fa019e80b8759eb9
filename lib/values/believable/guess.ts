import type { Faker } from '@faker-js/faker';
import { drawTime, namesDate, stageOf } from './dates.js';
import { ANY_NUMBER, drawNumber, guessNumber, narrowed } from './numbers.js';
import { subjectOf } from './subject.js';
import { ANY_TEXT, guessText } from './texts.js';

interface Values {
  string: string;
  integer: number;
  number: number;
  date: Date;
}

/** Draws values that suit a property of a class. Look it up once, and call the result for each value. */
export function believable<T extends keyof Values>(
  owner: string,
  property: string,
  type: T,
): (faker: Faker) => Values[T] {
  const subject = subjectOf(owner, property);
  const number = (places: number): ((faker: Faker) => number) => {
    const guess = narrowed(guessNumber(subject) ?? ANY_NUMBER, places, Infinity);
    return faker => drawNumber(faker, guess);
  };
  const date = (): ((faker: Faker) => Date) => {
    const stage = stageOf(subject);
    return faker => new Date(drawTime(faker, stage));
  };
  const string = (): ((faker: Faker) => string) => {
    if (!namesDate(subject)) return (guessText(subject) ?? ANY_TEXT).fake;
    const draw = date();
    return faker => draw(faker).toISOString();
  };
  const fakes: { [K in keyof Values]: () => (faker: Faker) => Values[K] } = {
    string,
    integer: () => number(0),
    number: () => number(6),
    date,
  };
  return fakes[type]();
}
