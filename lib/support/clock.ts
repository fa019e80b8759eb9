import { performance } from 'node:perf_hooks';
import timers from 'node:timers';

// Taken when the package loads, before a test can put fake timers in their place.
export const now = performance.now.bind(performance);
export const { setTimeout, clearTimeout } = timers;
const { setImmediate } = timers;

/** Resolves on the next turn of the event loop, after pending I/O. */
export function nextTurn(): Promise<void> {
  return new Promise(resolve => setImmediate(resolve));
}
