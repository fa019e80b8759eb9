import { getHeapSpaceStatistics } from 'node:v8';
import { heapKept, MEGABYTE } from '../support/heap.js';
import { nextTurn } from '../support/clock.js';

/** Few enough that the objects of a chunk are collected early, and enough to fill multi-row inserts. */
export const ROWS_PER_CHUNK = 1000;
const MOST_GROWTH = 24 * MEGABYTE;

function oldBytes(): number {
  const old = getHeapSpaceStatistics().filter(space => !space.space_name.startsWith('new'));
  return old.reduce((sum, space) => sum + space.space_used_size, 0);
}

/** Splits a large write into chunks, and frees memory between them. */
export class Chunks {
  private keptBytes = oldBytes();

  constructor(private readonly bulk: boolean) {}

  /**
   * Calls `write` until `mostAfter` allows no more objects. `write` returns the number of rows that it wrote, with
   * those of associations. The first chunk is one object, which shows how many objects make a full chunk.
   */
  async writeAll(
    mostAfter: (done: number) => number,
    write: (size: number, done: number) => Promise<number>,
  ): Promise<void> {
    let rows = 0;
    for (let done = 0, most; (most = mostAfter(done)) > 0;) {
      const size = done === 0 ? 1 : Math.min(most, Math.ceil((ROWS_PER_CHUNK * done) / Math.max(rows, done)));
      rows += await write(size, done);
      done += size;
      await this.freeMemory();
    }
  }

  async freeMemory(): Promise<void> {
    // V8 lets garbage grow to several times what is in use. A large heap is collected less often, since that is slow.
    if (this.bulk && oldBytes() - this.keptBytes > Math.max(MOST_GROWTH, this.keptBytes / 4))
      this.keptBytes = heapKept();
    // SQLite's driver never yields to the event loop, and the memory of its statements is freed only there.
    await nextTurn();
  }
}
