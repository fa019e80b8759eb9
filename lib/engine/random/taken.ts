/** Prints that are kept as 53-bit hashes, so that a million take 8 MB. A rare false match only costs another draw. */
export class PrintSet {
  private constructor(private readonly sorted: Float64Array) {}

  static async of(pages: AsyncIterable<readonly string[]>): Promise<PrintSet> {
    const parts: Float64Array[] = [];
    for await (const prints of pages) parts.push(Float64Array.from(prints, hash));
    const all = new Float64Array(parts.reduce((sum, part) => sum + part.length, 0));
    parts.reduce((offset, part) => (all.set(part, offset), offset + part.length), 0);
    return new PrintSet(all.sort());
  }

  get size(): number {
    return this.sorted.length;
  }

  /** A 32-bit number that differs for different contents. */
  get digest(): number {
    return this.sorted.reduce((sum, each) => (sum + (each >>> 0)) >>> 0, 0);
  }

  has(print: string): boolean {
    const wanted = hash(print);
    let [low, high] = [0, this.sorted.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.sorted[middle] as number) < wanted) low = middle + 1;
      else high = middle;
    }
    return this.sorted[low] === wanted;
  }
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
