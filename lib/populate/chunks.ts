import { getHeapSpaceStatistics } from 'node:v8';
import { heapKept, MEGABYTE } from '../support/heap.js';

const MOST_GROWTH = 24 * MEGABYTE;

function oldBytes(): number {
  return getHeapSpaceStatistics().reduce(
    (sum, space) => sum + (space.space_name.startsWith('new') ? 0 : space.space_used_size),
    0,
  );
}

/** Returns a function to call between chunks. Left alone, V8 lets their garbage grow to several times what is in use. */
export function garbageLimiter(): () => void {
  let kept = oldBytes();
  return () => {
    // In a large heap, a collection takes too long to run often.
    if (oldBytes() - kept > Math.max(MOST_GROWTH, kept / 4)) kept = heapKept();
  };
}
