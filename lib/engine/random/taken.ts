import { isData, isDate, isList, isObject, remember } from '../../support/values.js';

/** A value, or a combination of values, in a form that is equal for equal values. */
export type Print = string | number;

const NO_HASHES = new Float64Array();

/** The values that are in use under one unique constraint, each with the number of rows that have it. */
export class TakenValues {
  private readonly counts = new Map<Print, number>();

  /** Values of stored rows are sorted 53-bit hashes, so a million take 8 MB. A false match only costs another draw. */
  constructor(private readonly stored: Float64Array = NO_HASHES) {}

  static async ofStoredRows(pages: AsyncIterable<readonly string[]>): Promise<TakenValues> {
    const parts: Float64Array[] = [];
    for await (const prints of pages) parts.push(Float64Array.from(prints, hash));
    const all = new Float64Array(parts.reduce((sum, part) => sum + part.length, 0));
    parts.reduce((offset, part) => (all.set(part, offset), offset + part.length), 0);
    return new TakenValues(all.sort());
  }

  get size(): number {
    return this.counts.size + this.stored.length;
  }

  /** A 32-bit checksum of the values of stored rows. */
  get digest(): number {
    return this.stored.reduce((sum, each) => (sum + (each >>> 0)) >>> 0, 0);
  }

  has(print: Print): boolean {
    return this.counts.has(print) || (this.stored.length > 0 && includes(this.stored, hash(String(print))));
  }

  /** How often `add` has counted the value. */
  countOf(print: Print): number {
    return this.counts.get(print) ?? 0;
  }

  /** Counts one more row with the value, or with -1 one fewer. */
  add(print: Print, change = 1): void {
    const count = this.countOf(print) + change;
    if (count > 0) this.counts.set(print, count);
    else this.counts.delete(print);
  }
}

function includes(sorted: Float64Array, wanted: number): boolean {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] as number) < wanted) low = middle + 1;
    else high = middle;
  }
  return sorted[low] === wanted;
}

function hash(text: string): number {
  let [low, high] = [0x811c9dc5, 0x1b873593];
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    low = Math.imul(low ^ code, 0x9e3779b1);
    high = Math.imul(high ^ code, 0x85ebca6b);
    low ^= low >>> 15;
    high ^= high >>> 13;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

class Level {
  readonly taken = new Map<string, TakenValues>();
  readonly counters = new Map<string, number>();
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

/** The registry of taken values and counters, by scope. A level is dropped when its rows are rolled back. */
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

  sizeOf(scope: string): number {
    return this.levels.reduce((sum, level) => sum + (level.taken.get(scope)?.size ?? 0), 0);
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
