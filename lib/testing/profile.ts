import { writeSync } from 'node:fs';
import { runListeners } from '../engine/graph/run.js';
import type { RunEvent } from '../types/events.js';
import { leaveNote } from '../support/shared-run.js';
import { formatTable } from '../support/table.js';
import { remember } from '../support/values.js';

interface Tally {
  calls: number;
  topLevel: number;
  rows: number;
  time: number;
}

type Tallies = [name: string, tally: Tally][];
/** What one spec file counted. */
export type ProfileNote = [factories: Tallies, cascades: Tallies];

const CASCADES_SHOWN = 10;
const byFactory = new Map<string, Tally>();
const byCascade = new Map<string, Tally>();

function add(tallies: Map<string, Tally>, key: string, more: Tally): void {
  const tally = remember(tallies, key, () => ({ calls: 0, topLevel: 0, rows: 0, time: 0 }));
  tally.calls += more.calls;
  tally.topLevel += more.topLevel;
  tally.rows += more.rows;
  tally.time += more.time;
}

function count(event: RunEvent): void {
  const tally = { calls: 1, topLevel: Number(event.topLevel), rows: event.rows, time: event.duration };
  add(byFactory, event.factory, tally);
  if (!event.topLevel) add(byCascade, event.path, tally);
}

export function addToProfile([factories, cascades]: ProfileNote): void {
  for (const [name, tally] of factories) add(byFactory, name, tally);
  for (const [path, tally] of cascades) add(byCascade, path, tally);
}

export function startProfileIfAsked(): void {
  if (['', '0', 'false'].includes(process.env.FACTORY_PROFILE ?? '')) return;
  runListeners.add(count);
  process.once('exit', printProfile);
}

/** Prints what was counted since the last time, if anything was. A worker of the Vitest plugin leaves that to it. */
export function printProfile(): void {
  if (byFactory.size === 0) return;
  const factories = [...byFactory].sort(([, a], [, b]) => b.time - a.time);
  const cascades = [...byCascade].sort(([, a], [, b]) => b.rows - a.rows || b.time - a.time).slice(0, CASCADES_SHOWN);
  const noted = leaveNote('profile', [factories, [...byCascade]] satisfies ProfileNote);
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
  if (!noted) writeSync(2, `\nmikro-factory profile\n\n${sections.filter(Boolean).join('\n\n')}\n\n`);
}
