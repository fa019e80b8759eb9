import { writeSync } from 'node:fs';
import { runListeners } from '../engine/graph/events.js';
import type { RunEvent } from '../types/events.js';
import { formatTable } from '../support/table.js';
import { remember } from '../support/values.js';

interface Tally {
  calls: number;
  topLevel: number;
  rows: number;
  time: number;
}

const CASCADES_SHOWN = 10;
const byFactory = new Map<string, Tally>();
const byCascade = new Map<string, Tally>();

function count(event: RunEvent): void {
  const add = (tallies: Map<string, Tally>, key: string): void => {
    const tally = remember(tallies, key, () => ({ calls: 0, topLevel: 0, rows: 0, time: 0 }));
    tally.calls++;
    tally.topLevel += Number(event.topLevel);
    tally.rows += event.rows;
    tally.time += event.duration;
  };
  add(byFactory, event.factory);
  if (!event.topLevel) add(byCascade, event.path);
}

export function startProfileIfAsked(): void {
  if (['', '0', 'false'].includes(process.env.FACTORY_PROFILE ?? '')) return;
  runListeners.add(count);
  process.once('exit', printProfile);
}

/** Prints what was counted since the last time, if anything was. */
export function printProfile(): void {
  if (byFactory.size === 0) return;
  const factories = [...byFactory].sort(([, a], [, b]) => b.time - a.time);
  const cascades = [...byCascade].sort(([, a], [, b]) => b.rows - a.rows || b.time - a.time).slice(0, CASCADES_SHOWN);
  const sections = [
    formatTable([
      ['Factory', 'Calls', 'Top-level', 'Rows', 'Time (ms)'],
      ...factories.map(([name, each]) => [name, each.calls, each.topLevel, each.rows, each.time.toFixed(1)]),
    ]),
    cascades.length > 0 &&
      formatTable([
        ['Cascade', 'Calls', 'Rows', 'Time (ms)'],
        ...cascades.map(([path, each]) => [path, each.calls, each.rows, each.time.toFixed(1)]),
      ]),
  ];
  byFactory.clear();
  byCascade.clear();
  // The write is synchronous, since the process may be exiting.
  writeSync(2, `\nmikro-factory profile\n\n${sections.filter(Boolean).join('\n\n')}\n\n`);
}
