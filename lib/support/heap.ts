import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { resourceLimits } from 'node:worker_threads';
import { lazily } from './values.js';

export const MEGABYTE = 2 ** 20;

let collect: (() => void) | undefined;

/** The bytes in use, garbage included. */
export function heapUsed(): number {
  return getHeapStatistics().used_heap_size;
}

/** The bytes that are still reachable. It takes a full collection to tell. */
export function heapKept(): number {
  (collect ??= (globalThis as { gc?: () => void }).gc ?? exposeCollector())();
  return heapUsed();
}

function exposeCollector(): () => void {
  setFlagsFromString('--expose-gc');
  const gc = runInNewContext('gc') as () => void;
  setFlagsFromString('--no-expose-gc');
  return gc;
}

/** The heap limit for long-lived objects. V8's own limit includes the young generation, which matters in a small heap. */
export const heapLimit = lazily((): number => {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const given = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  const megabytes = Number(given ?? resourceLimits.maxOldGenerationSizeMb) || Infinity;
  return Math.min(getHeapStatistics().heap_size_limit, megabytes * MEGABYTE);
});
