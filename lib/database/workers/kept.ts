/** What `FACTORY_KEEP` has kept in this run. Spec files share no memory, so each fact is a marker file. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runnerProcess } from '../../support/runner-process.js';
import { digestOf } from '../catalog/inventory.js';

type Kind = 'database' | 'worker';

export const keepsFailure = (): boolean => /^(1|true)$/.test(process.env.FACTORY_KEEP ?? '');

/** A folder that only this run uses. */
export function folderOfRun(): string {
  const { pid, started = '' } = runnerProcess();
  return join(tmpdir(), `mikro-factory-kept-${digestOf([process.cwd(), String(pid), started]).slice(0, 12)}`);
}

const markerOf = (kind: Kind, name: string): string => join(folderOfRun(), digestOf([kind, name]));

export function markKept(kind: Kind, name: string): void {
  mkdirSync(folderOfRun(), { recursive: true, mode: 0o700 });
  writeFileSync(markerOf(kind, name), '');
}

export function isKept(kind: Kind, name: string): boolean {
  return keepsFailure() && existsSync(markerOf(kind, name));
}
