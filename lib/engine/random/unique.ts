import { errors } from '../../errors.js';
import { isThenable } from '../../support/eventually.js';
import { isData, isDate, isList, isObject, remember } from '../../support/values.js';

interface Level {
  readonly seen: Map<string, Set<string>>;
  readonly counters: Map<string, number>;
}

/** Values to pass over as long as there are others. */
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

/** Values that have been handed out, in levels that are forgotten along with the rows that hold them. */
export class UniqueValues {
  private readonly levels: Level[] = [{ seen: new Map(), counters: new Map() }];

  push(): void {
    this.levels.push({ seen: new Map(), counters: new Map() });
  }

  pop(): void {
    this.levels.pop();
  }

  private get top(): Level {
    return this.levels.at(-1) as Level;
  }

  /** `releases` is given the way to free the value again. */
  draw<T>(scope: string, draw: () => T, releases?: (() => void)[], avoided?: Avoided): T {
    const own = remember(this.top.seen, scope, () => new Set<string>());
    const sets = this.levels.flatMap(level => level.seen.get(scope) ?? []);
    const taken = sets.reduce((sum, set) => sum + set.size, 0);
    // Enough tries to find the last free value among `taken + 1` all but certainly.
    const tries = Math.min(100 + 20 * (taken + (avoided?.size ?? 0)), 200_000);
    for (let i = 0; i < tries; i++) {
      const value = draw();
      if (isThenable(value))
        throw errors.invalidInput(
          '`f.unique` was given an async function.',
          'Await the data first, and draw from it synchronously.',
        );
      const print = fingerprint(value);
      if (sets.some(set => set.has(print)) || avoided?.has(value)) continue;
      own.add(print);
      releases?.push(() => own.delete(print));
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
    return this.levels.some(level => level.seen.get(scope)?.has(print));
  }

  /** Notes a value as taken. If it was free, returns the way to free it again. */
  claim(scope: string, print: string): (() => void) | undefined {
    if (this.has(scope, print)) return undefined;
    const own = remember(this.top.seen, scope, () => new Set<string>()).add(print);
    return () => own.delete(print);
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
