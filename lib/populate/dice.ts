import type { Random } from '../engine/random/random.js';

/** A random number generator that is faster than Faker's, and is seeded from it. */
export class Dice {
  private state: number;

  constructor(random: Random) {
    this.state = random.between([1, 2 ** 31 - 1]);
  }

  /** From 0 up to, and not including, 1. */
  fraction(): number {
    let mixed = (this.state = (this.state + 0x9e3779b9) | 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  }

  /** A position below `size`. The first few come up often, as the oldest customers have the most orders. */
  skewed(size: number): number {
    return Math.floor(this.fraction() ** 2 * size);
  }
}
