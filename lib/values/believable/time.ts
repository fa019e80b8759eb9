import { randomInt } from 'node:crypto';
import type { Faker } from '@faker-js/faker';
import { now } from '../../support/clock.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const YEAR = 365 * DAY;

/** The reference times for random dates: past dates lie before `past`, and future ones after `future`. */
export interface Reference {
  readonly past: number;
  readonly future: number;
}

const SEEDS_PER_SECOND = 100_000;
const FIXED_PAST = Date.UTC(2026, 0, 1);
const LAST_SEED_TIME = Date.UTC(2100, 0, 1);

/** The reference under `repeatable`. Its future leaves room below 2038, where 32-bit timestamps end. */
const PINNED: Reference = { past: FIXED_PAST, future: Date.UTC(2034, 0, 1) };
let isPinned = false;

/** Makes all dates independent of the clock and the seed, until the result is called. */
export function pinTime(): () => void {
  isPinned = true;
  return () => void (isPinned = false);
}

/** The clock's time. While time is pinned, it is the reference on the given side of the clock. */
export function clockTime(side: keyof Reference = 'past'): number {
  return isPinned ? PINNED[side] : Date.now();
}

/** A seed that encodes the current time, so that it reproduces the same dates on another day. */
export function datedSeed(): number {
  return Math.floor(Date.now() / 1000) * SEEDS_PER_SECOND + randomInt(SEEDS_PER_SECOND);
}

/** The reference for a seed that encodes no time. It changes only when its `future` is less than a year away. */
export function fixedReference(): Reference {
  if (isPinned) return PINNED;
  const leaps = Math.max(0, Math.ceil((new Date().getUTCFullYear() - 2028) / 4));
  return { past: FIXED_PAST, future: Date.UTC(2030 + 4 * leaps, 0, 1) };
}

const references = new WeakMap<Faker, () => Reference>();
/** The reference dates that we gave to fakers. Faker wraps such a function, so only its result identifies it. */
const ownDefaults = new WeakMap<Faker, () => number>();
const refersTo = (faker: Faker, time: number): boolean => Math.abs(faker.defaultRefDate().getTime() - time) <= 1000;
const at = (time: number): Reference => ({ past: time, future: time });

export function referenceOf(faker: Faker): Reference {
  return references.get(faker)?.() ?? at(Date.now());
}

/** Makes the dates that are drawn with a faker depend on a seed alone. Without one, they follow the clock. */
export function anchorDates(faker: Faker, seed?: number): void {
  references.delete(faker);
  const own = ownDefaults.get(faker);
  if (own && refersTo(faker, own())) faker.setDefaultRefDate();
  ownDefaults.delete(faker);
  if (seed === undefined) return;
  const time = Math.floor(seed / SEEDS_PER_SECOND) * 1000;
  const isDated = time >= FIXED_PAST && time <= LAST_SEED_TIME;

  // A test that sets the clock wants dates around the time that it chose.
  const origin = Date.now() - now();
  const ofSeed = (): number => (Math.abs(Date.now() - now() - origin) > MINUTE ? Date.now() : time);
  references.set(faker, isDated && !isPinned ? () => at(ofSeed()) : fixedReference);

  const current = isPinned ? clockTime : isDated && ofSeed;
  const isUsersOwn = !refersTo(faker, new Date().getTime());
  if (!current || isUsersOwn) return;
  faker.setDefaultRefDate(() => new Date(current()));
  ownDefaults.set(faker, current);
}
