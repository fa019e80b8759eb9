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
