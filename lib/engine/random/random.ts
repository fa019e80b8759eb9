import type { Faker } from '@faker-js/faker';
import { errors } from '../../errors.js';
import { anchorDates } from '../../values/believable/time.js';
import { importPackage, requirePackage } from '../../support/modules.js';

interface FakerModule {
  faker: Faker;
}

/** The one source of randomness, so that one seed replays a test. Faker is loaded on first use or seeding. */
export class Random {
  private instance: Faker | undefined;
  /** The fakers that a factory may have imported for itself. */
  private imported: Faker[] | undefined;
  private readonly anchored = new Set<Faker>();

  constructor(
    given?: Faker,
    private readonly locale = 'en',
  ) {
    this.instance = given;
  }

  get faker(): Faker {
    try {
      return (this.instance ??= requirePackage<FakerModule>(`@faker-js/faker/locale/${this.locale}`).faker);
    } catch (error) {
      throw errors.invalidInput(
        `Faker could not be loaded for the locale "${this.locale}".`,
        'Install @faker-js/faker, and name a locale as it does: "de", "pt_BR".',
        error,
      );
    }
  }

  /** Loads Faker at once: nothing tells whether a factory has imported it, or is going to, and would draw unseeded. */
  async seed(seed: number | number[]): Promise<void> {
    const own = this.faker;
    // `import` and `require` give separate copies under some loaders.
    this.imported ??= [
      (await importPackage<FakerModule>('@faker-js/faker/locale/en')).faker,
      (await importPackage<FakerModule>(`@faker-js/faker/locale/${this.locale}`)).faker,
      requirePackage<FakerModule>('@faker-js/faker/locale/en').faker,
    ];
    // Each gets its own stream, or two of them would give the same "random" values.
    [...new Set([own, ...this.imported])].forEach((faker, i) => {
      faker.seed(i === 0 ? (seed as number[]) : [seed, i].flat());
      if (this.anchored.has(faker)) return;
      this.anchored.add(faker);
      anchorDates(faker, [seed].flat()[0]);
    });
  }

  /** Reseeds the fakers from their current state and `turn`. */
  branch(turn: number): void {
    const from = this.between([0, 2 ** 31]);
    [...new Set([this.faker, ...(this.imported ?? [])])].forEach((faker, i) => faker.seed([from, turn, i]));
  }

  /** Lets the dates of the fakers follow the clock again. */
  release(): void {
    for (const faker of this.anchored) anchorDates(faker);
    this.anchored.clear();
  }

  between([min, max]: readonly [number, number]): number {
    return min === max ? min : this.faker.number.int({ min, max });
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between([0, items.length - 1])] as T;
  }

  /** Distinct items, as many as a draw from `count` says. `source` names the items in the error. */
  sample<T>(items: readonly T[], count: readonly [number, number], source: string): T[] {
    if (items.length < count[1]) {
      throw errors.notFound(
        `Cannot pick ${count[1]} from ${source}: there are ${items.length}.`,
        'Create more first, or ask for fewer.',
      );
    }
    return this.faker.helpers.shuffle(items).slice(0, this.between(count));
  }
}
