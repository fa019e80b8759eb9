import { errors } from '../../errors.js';
import type { Cleanup } from '../../orm/base/cleanup.js';
import type { MikroORM } from '../../orm/base/core.js';
import { dialectOf } from '../dialects/index.js';
import type { Mark } from '../schema/mark.js';
import type { Host } from './dialect.js';
import { isKept } from './kept.js';
import { ownerOf, sealIn } from './seal.js';

/** How many unused copies of other runs are kept. */
const MOST_IDLE = 8;

/** The highest number of a worker for which a name is tried. */
export const MOST_WORKERS = 256;

interface Claim {
  readonly name: string;
  readonly mark?: Mark;
  readonly release: Cleanup;
}

/** Locks a name, unless another run has its lock, or its database is in use, is kept for a failed test or is not our copy. */
async function tryClaim(host: Host, name: string): Promise<Claim | undefined> {
  const release = await host.tryLock(name);
  if (!release) return undefined;
  let available: Pick<Claim, 'mark'> | undefined;
  try {
    available = isKept('database', name) ? undefined : await host.ifAvailable(name);
  } finally {
    if (!available) await release();
  }
  return available && { ...available, name, release };
}

/** Claims the first available name. `suffixFor` counts from 1. */
export async function claimName(host: Host, suffixFor: (count: number) => string): Promise<Claim> {
  for (let count = 1; count <= MOST_WORKERS; count++) {
    const claim = await tryClaim(host, host.nameFor(suffixFor(count)));
    if (claim) return claim;
  }
  throw errors.invalidInput(
    `"${host.nameFor(suffixFor(1))}" and the ${MOST_WORKERS - 1} names after it are taken, so no copy can be made.`,
    'Close the connections to these databases, and run `mikro-factory clean`.',
  );
}

export const numbered = (suffix: string) => (count: number) => (count === 1 ? suffix : `${suffix}_${count}`);

/** The copies and templates of a configured database, newest first. */
async function copiesOf(host: Host): Promise<string[]> {
  const found: { name: string; time: number }[] = [];
  for (const { name, mark, isNamedAfter } of await host.listCopies()) {
    const seal = sealIn(mark);
    // `shop_test_w1` is named after `shop` too, so the name decides only for a copy that was never finished.
    if (seal ? seal.owner === ownerOf(host.source) : isNamedAfter) found.push({ name, time: Number(seal?.time ?? 0) });
  }
  return found.sort((a, b) => b.time - a.time).map(({ name }) => name);
}

/** Drops those of the copies that nobody uses, except the first `spared` of them. Returns their names. */
async function dropIdle(host: Host, names: readonly string[], spared = 0): Promise<string[]> {
  const idle: string[] = [];
  for (const name of names) {
    const claim = await tryClaim(host, name);
    if (claim) await (idle.push(name) > spared ? host.drop(name) : Promise.resolve()).finally(claim.release);
  }
  return idle.slice(spared);
}

/** Drops the unused copies of other runs, except the newest few. */
export async function dropOldCopies(host: Host, isOfThisRun: (name: string) => boolean): Promise<void> {
  const others = (await copiesOf(host)).filter(name => !isOfThisRun(name));
  if (others.length > MOST_IDLE) await dropIdle(host, others, MOST_IDLE);
}

/** Drops the copies and templates of the ORM's database that nobody uses. It never connects to that database itself. */
export async function dropKeptDatabases(orm: MikroORM): Promise<{ dropped: string[]; inUse: string[] }> {
  const dbName = orm.config.get('dbName');
  const host = dbName ? await dialectOf(orm.em).workers.openHost?.(orm, dbName) : undefined;
  if (!host) return { dropped: [], inUse: [] };
  try {
    const copies = (await copiesOf(host)).sort();
    const dropped = await dropIdle(host, copies);
    return { dropped, inUse: copies.filter(name => !dropped.includes(name)) };
  } finally {
    await host.close();
  }
}
