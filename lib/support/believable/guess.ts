import type { Faker } from '@faker-js/faker';
import { usualRange } from '../../orm/autofill/domains.js';
import { fakeFor } from '../../orm/autofill/strings.js';
import { FAKES } from '../fakes.js';

interface Values {
  string: string;
  integer: number;
  number: number;
  date: Date;
}

/** Draws values that suit a property of a class. Look it up once, and call the result for each value. */
export function believable<T extends keyof Values>(
  _owner: string,
  property: string,
  type: T,
): (faker: Faker) => Values[T] {
  const [min, max] = usualRange(property);
  const number = (faker: Faker): number => faker.number.int({ min, max });
  const fakes: { [K in keyof Values]: (faker: Faker) => Values[K] } = {
    string: fakeFor(property),
    integer: number,
    number,
    date: FAKES.date,
  };
  return fakes[type];
}
