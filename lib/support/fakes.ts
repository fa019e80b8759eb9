import type { Faker } from '@faker-js/faker';

/** The call of faker for each kind of value, which `kinds`, autofill and `generate` share. */
export const FAKES = {
  string: faker => faker.lorem.words(2),
  text: faker => faker.lorem.paragraph(),
  email: faker => faker.internet.exampleEmail().toLowerCase(),
  url: faker => `https://example.com/${faker.string.numeric(6)}`,
  uuid: faker => faker.string.uuid(),
  integer: faker => faker.number.int({ min: 1, max: 32_767 }),
  boolean: faker => faker.datatype.boolean(),
} satisfies Record<string, (faker: Faker) => unknown>;

/** The source of a fake's expression, for a generated factory file. A fake must therefore use nothing but `faker`. */
export function sourceOf(fake: (faker: Faker) => unknown): string {
  return String(fake).replace(/^.*?=> /, '');
}
