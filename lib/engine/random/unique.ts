import { errors } from '../../errors.js';
import { isThenable } from '../../support/eventually.js';
import { isData, isDate, isList, isObject, remember } from '../../support/values.js';
import { TakenValues } from './taken.js';

class Level {
  readonly taken = new Map<string, TakenValues>();
  readonly counters = new Map<string, number>();
}

/** Values that `draw` skips until it finds no others, at which point it calls `giveUp`. */
export interface Avoided {
  readonly size: number;
  has(value: unknown): boolean;
  giveUp(): void;
}

const identities = new WeakMap<object, number>();
let lastIdentity = 0;

/** Equal for equal values: data compares by value, instances by identity. */
export function fingerprint(value: unknown): string {
  if (!isObject(value)) return typeof value === 'string' ? JSON.stringify(value) : `${typeof value}:${String(value)}`;
  if (isList(value)) return `[${value.map(fingerprint).join()}]`;
  if (isDate(value)) return `date:${value.getTime()}`;
  if (isData(value)) return `{${fingerprint(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))}}`;
  return `#${remember(identities, value, () => ++lastIdentity)}`;
}

/** The taken values and counters of all factories, by scope. A level is dropped when its rows are rolled back. */
export class UniqueValues {
  private readonly levels = [new Level()];

  push(): void {
    this.levels.push(new Level());
  }

  pop(): void {
    this.levels.pop();
  }

  private get top(): Level {
    return this.levels.at(-1) as Level;
  }

  /** Calls `draw` until it gives a free value, and takes that. Adds the function that frees it to `releases`. */
  draw<T>(scope: string, draw: () => T, releases?: (() => void)[], avoided?: Avoided): T {
    const taken = this.levels.reduce((sum, level) => sum + (level.taken.get(scope)?.size ?? 0), 0);
    // Enough tries to find the last free value among `taken + 1` all but certainly.
    const tries = Math.min(100 + 20 * (taken + (avoided?.size ?? 0)), 200_000);
    for (let i = 0; i < tries; i++) {
      const value = draw();
      if (isThenable(value))
        throw errors.invalidInput(
          '`f.unique` was given an async function.',
          'Await the data first, and draw from it synchronously.',
        );
      const release = avoided?.has(value) ? undefined : this.claim(scope, fingerprint(value));
      if (!release) continue;
      releases?.push(release);
      return value;
    }
    if (avoided) {
      avoided.giveUp();
      return this.draw(scope, draw, releases);
    }
    throw errors.uniqueExhausted(
      `\`f.unique\` found no new value in ${tries} tries; ${taken} are taken.`,
      'Draw from more values, or use a sequence.',
    );
  }

  has(scope: string, print: string): boolean {
    return this.levels.some(level => level.taken.get(scope)?.has(print));
  }

  /** Marks a value as taken. If it was free, returns a function that frees it again. */
  claim(scope: string, print: string): (() => void) | undefined {
    if (this.has(scope, print)) return undefined;
    const values = remember(this.top.taken, scope, () => new TakenValues());
    values.add(print);
    return () => values.add(print, -1);
  }

  /** Makes `next` the next number under `scope`. */
  resume(scope: string, next: number): void {
    this.top.counters.set(scope, next);
  }

  /** The next number under `scope`, counting from `first()`. */
  count(scope: string, first: () => number): number {
    const next =
      this.top.counters.get(scope) ??
      this.levels.findLast(level => level.counters.has(scope))?.counters.get(scope) ??
      first();
    this.top.counters.set(scope, next + 1);
    return next;
  }
}
