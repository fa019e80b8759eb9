import { errors } from '../../errors.js';
import { heapKept, heapLimit, heapUsed, MEGABYTE } from '../../support/heap.js';
import type { Run } from './run.js';

/** Below this many objects, code that is loaded and compiled on first use takes more memory than they do. */
export const WARM_UP_OBJECTS = 256;
/** Less growth than this cannot be told from noise. */
const CLEAR_GROWTH = 4 * MEGABYTE;
/** Saving entities adds this share to what they take before it, up to so many bytes each. */
const SAVING = { share: 0.6, mostBytes: 2000 };
/** The usable share of the heap. V8 aborts before it is full, and sooner during a flush, which makes much garbage. */
const USABLE = { flushing: 0.8, otherwise: 0.95 };

interface Reading {
  readonly made: number;
  readonly objects: number;
  readonly bytes: number;
  /** The reading was taken after a garbage collection. */
  readonly isExact: boolean;
}

/** Tells from the first objects of a list whether all will fit in memory, since running out of it ends the process. */
export class HeapForecast {
  private last: Reading | undefined;

  constructor(
    private readonly run: Run,
    private readonly length: number,
  ) {}

  /** Throws if the list cannot fit. Returns the number of items at which to check again. */
  check(made: number): number {
    const { last } = this;
    const now = this.read(made, last?.isExact ?? false);
    if (last?.isExact) {
      if (now.bytes - last.bytes < CLEAR_GROWTH) return 2 * made;
      const needed = this.peak(last, now);
      if (needed > this.room) throw this.refusal(needed);
      return this.length;
    }
    // A reading without a collection includes garbage, so it only decides whether to take exact ones.
    this.last = last && this.peak(last, now) > this.room / 2 ? this.read(made, true) : now;
    return 2 * made;
  }

  private get flushes(): boolean {
    return this.run.mode.saving && !this.run.mode.form.isRow;
  }

  private get room(): number {
    return heapLimit() * (this.flushes ? USABLE.flushing : USABLE.otherwise);
  }

  private read(made: number, isExact: boolean): Reading {
    return { made, objects: this.run.objects, bytes: isExact ? heapKept() : heapUsed(), isExact };
  }

  private peak(from: Reading, to: Reading): number {
    const objects = to.objects - from.objects;
    const each = (to.bytes - from.bytes) / objects;
    const toCome = (objects / (to.made - from.made)) * (this.length - to.made);
    const toSave = this.flushes ? Math.min(each * SAVING.share, SAVING.mostBytes) : 0;
    return to.bytes + each * toCome + toSave * (to.objects + toCome);
  }

  private refusal(needed: number): Error {
    const megabytes = (bytes: number): string => `${Math.round(bytes / MEGABYTE).toLocaleString('en')} MB`;
    return errors.outOfMemory(
      `A list of ${this.length.toLocaleString('en')} would take about ${megabytes(needed)} of memory, and this process has room for ${megabytes(this.room)}.`,
      `${this.run.mode.form.isRow ? 'Call `insert` for a part at a time' : 'Ask for fewer, save rows without entities with `insert`'}, or run \`mikro-factory seed --bulk\`, which keeps none in memory. Node's \`--max-old-space-size\` allows more.`,
    );
  }
}
